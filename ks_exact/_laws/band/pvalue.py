"""The p-value of a one-sample statistic under a law with jumps."""

from .discontinuous import CdfValues, Threshold
from .probability import crossing_underflows, log_crossing


def log_pvalue(
    threshold: Threshold, values: CdfValues, insist: bool = False, in_full: bool = True
) -> tuple[float | None, bool]:
    """Return the log chance of reaching `threshold`, and whether it is exact.

    Unless `in_full`, the log is None if it would take long and the chance underflows.
    """
    band = threshold.band(values)
    if not in_full and crossing_underflows(band):
        return None, True
    return log_crossing(band), True


def past_budget_message(n: int) -> str:
    """Say why a result is not exact."""
    return (
        f"The exact law for {n:,} observations in so many cells is past the work "
        "budget, so neighbouring cells were merged, with a correction. "
        "`method='exact'` goes on regardless."
    )
