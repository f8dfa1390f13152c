"""The tests of `Grouped` and `Weighted` samples, at a cost that follows the groups."""
