"""Namespaces, devices, blocks and special functions: all that knows a backend."""
