"""Null laws as pure functions of arrays, giving both tails in logs."""
