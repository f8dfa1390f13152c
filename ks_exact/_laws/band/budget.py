"""The limits on work, in updates of one cell: a compiled loop does 5e9 a second."""

AUTO_BUDGET = 2e10
EXACT_BUDGET = 3e13

_FALLBACK_SLOWDOWN = 100


def refuse_hours(work: float, is_compiled: bool, subject: str) -> None:
    """Raise a ValueError if even ``method="exact"`` should not start on `work`."""
    limit = EXACT_BUDGET / (1 if is_compiled else _FALLBACK_SLOWDOWN)
    if work > limit:
        raise ValueError(
            f"The exact p-value for {subject} would take hours: it needs {work:.1e} "
            f"updates of a lattice cell, and the limit is {limit:.1e}. "
            "Use method='auto', whose approximation is very close at such sizes."
        )
