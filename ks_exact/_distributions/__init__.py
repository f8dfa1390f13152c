"""The ``rv_continuous`` subclasses and their shared base."""
