"""Tests and tools, with SciPy's argument conventions."""
