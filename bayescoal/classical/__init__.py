"""Estimators and checks that need no sampling."""
