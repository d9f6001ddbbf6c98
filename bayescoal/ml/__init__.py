"""Maximum-likelihood estimators."""
