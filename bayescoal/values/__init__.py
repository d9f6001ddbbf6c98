"""Plain values that every other layer shares. They depend on NumPy alone."""
