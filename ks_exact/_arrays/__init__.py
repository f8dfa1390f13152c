"""Namespaces, devices, blocks and compiled loops: all that knows a backend."""
