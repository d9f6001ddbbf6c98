"""Markov chain moves, one to a file. Each opens with its target and its proposal ratio."""
