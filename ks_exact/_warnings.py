"""The package's warning classes, and a `warn` that points at the user's line."""

import sys
import warnings
from types import FrameType


class ApproximationWarning(RuntimeWarning):
    """An exact result was out of reach, so an approximation was returned."""

    __module__ = "ks_exact"


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issue a warning from the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("ks_exact._"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
