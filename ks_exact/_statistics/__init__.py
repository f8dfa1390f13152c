"""Samples to statistics, with their location and sign. No probability here."""
