"""Whole analyses: fits, studies and saved runs."""
