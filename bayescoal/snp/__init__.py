"""The expected SNP frequency spectrum and its likelihood."""
