"""The ``rv_continuous`` subclasses and their shared base."""

from typing import Any

# A graph of `torch.compile` can hold a distribution's name, but not the object.
BY_NAME: dict[str, Any] = {}
