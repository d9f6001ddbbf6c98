"""PyMC distributions and the genealogy step."""
