"""Simulated genealogies, sequences and SNPs."""
