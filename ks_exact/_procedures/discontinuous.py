"""The exact one-sample test of a discrete or mixed law."""

from functools import cache
from typing import Any

import numpy as np

from .._arrays.namespace import Array, constant, to_host
from .._inputs.nulls.jump_laws import JumpLaw, jump_law
from .._inputs.nulls.reader import family_named
from .._laws.band.discontinuous import Threshold, TooManyCheckpointsError
from .._laws.band.probability import crossing_underflows, log_crossing
from .._statistics.discontinuous import Gaps, largest_gaps
from .._warnings import ApproximationWarning, warn
from .assembly import Outcome
from .one_sample import log_pvalue
from .result import KstestResult
from .slices import Slices


def discontinuous_test(
    x: Any,
    cdf: Any,
    args: Any,
    alternative: str,
    method: str,
    *,
    jumps: Any,
    axis: Any,
    nan_policy: str,
    keepdims: bool,
) -> KstestResult:
    """Test `x` against a discrete distribution object, or a CDF with `jumps`.

    SciPy's distributions live on the host, so a sample on a device is copied there
    and the results are copied back.
    """
    law = jump_law(
        family_named(cdf, "cdf") if isinstance(cdf, str) else cdf, args, jumps
    )
    slices = Slices({"x": x}, axis, nan_policy)

    def test(rows: Array) -> Outcome:
        def like_rows(values: Any, dtype: Any = None) -> Array:
            return constant(values, rows, slices.xp, dtype)

        with np.errstate(under="ignore"):
            gaps = largest_gaps(to_host(rows), law.around, alternative)
            found = outcome_of_gaps(law, gaps, rows.shape[1], alternative, method)
        logs = found.logpvalue
        return Outcome(
            like_rows(found.statistic),
            like_rows(found.location, slices.dtype),
            like_rows(found.sign, slices.xp.int8),
            (lambda: like_rows(logs())) if callable(logs) else like_rows(logs),
            found.method,
            None if found.pvalue is None else like_rows(found.pvalue),
        )

    return slices.run(test, keepdims)


def outcome_of_gaps(
    law: JumpLaw, gaps: Gaps, n: int, alternative: str, method: str
) -> Outcome:
    statistic = np.clip(gaps.whole / n + gaps.part, 0, 1)
    found = statistic, gaps.location, gaps.sign
    # As in SciPy, `method` concerns the two-sided test only.
    if method in ("auto", "exact") or alternative != "two-sided":
        try:
            pvalue, logpvalue = _exact_pvalues(law, gaps, n, alternative)
        except TooManyCheckpointsError as error:
            if method == "exact":
                raise ValueError(str(error)) from None
            message = f"{error} The p-value is an upper bound, from the continuous law."
            warn(message, ApproximationWarning)
        else:
            return Outcome(*found, logpvalue, f"exact, {law.kind} null law", pvalue)
    logs, how = log_pvalue(statistic, n, alternative, method, np)
    return Outcome(*found, logs, f"conservative, as for a continuous null law ({how})")


def _exact_pvalues(
    law: JumpLaw, gaps: Gaps, n: int, alternative: str
) -> tuple[Any, Any]:
    """Return the p-values and their logs, deferred if a p-value surely underflows."""
    keys = zip(
        gaps.whole.tolist(), gaps.part.tolist(), gaps.slack.tolist(), strict=True
    )
    thresholds = [Threshold(n, alternative, *key) for key in keys]

    @cache  # rows often share a statistic, since its law has atoms
    def log_pvalue(threshold: Threshold, in_full: bool) -> float | None:
        band = threshold.band(law.cdf_values(threshold))
        return log_crossing(band) if in_full or not crossing_underflows(band) else None

    known = [log_pvalue(threshold, False) for threshold in thresholds]

    def logpvalue() -> Any:
        pairs = zip(thresholds, known, strict=True)
        return np.array(
            [log_pvalue(t, True) if log is None else log for t, log in pairs]
        )

    pvalue = np.exp([-np.inf if log is None else log for log in known])
    return pvalue, logpvalue if None in known else logpvalue()
