"""The test of samples against a null law."""
