"""The tests, bands and plots, on arguments that have been read already."""
