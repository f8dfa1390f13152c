"""Cheap checks for the usual reasons why a p-value is not valid.

They change no number. Those that need the values run on the host only.
"""

from typing import NamedTuple


class Doubt(NamedTuple):
    """The text of an `AssumptionWarning`. A batch gives one for each `cause`."""

    cause: str
    advice: str
