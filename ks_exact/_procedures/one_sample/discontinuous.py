"""The exact one-sample test of a discrete or mixed law."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._arrays.namespace import Array, constant, off_device, to_host
from ..._inputs.nulls.discrete import discrete_law
from ..._inputs.nulls.jump_law import JumpLaw, jump_law
from ..._inputs.nulls.mixed import Mixed
from ..._inputs.nulls.null import Null
from ..._inputs.samples.missing import Group
from ..._inputs.samples.reader import Samples
from ..._laws.band import pvalue as band
from ..._laws.band.discontinuous import Threshold, TooManyCheckpointsError
from ..._statistics.discontinuous import Gaps, largest_gaps
from ..._warnings import ApproximationWarning, warn
from ..assumptions import Doubt
from ..assumptions.ties import run_doubts
from ..batch import Outcome, joined, run_batch, undefined
from ..result import KstestResult
from .pvalue import log_pvalue


def discontinuous_test(
    samples: Samples, null: Null, alternative: str, method: str
) -> KstestResult:
    """Test each row against a law that has jumps.

    SciPy's distributions live on the host, so a sample on a device is copied there
    and the results are copied back.
    """
    shared = None if null.varies else jump_law(null)
    by_test = [
        np.broadcast_to(
            off_device(p), samples.batch_shape + (1,) * len(samples.axes)
        ).ravel()
        for p in null.varying_parameters()
    ]

    @np.errstate(under="ignore")
    def test_rows(rows: Array, law: JumpLaw | None) -> Outcome:
        if law is None:
            return undefined()
        gaps = largest_gaps(rows, law.around, alternative)
        return outcome_of_gaps(law, gaps, rows.shape[1], alternative, method)

    def law_of(member: int) -> JumpLaw | None:
        own = null.for_one_test([values[member] for values in by_test])
        return discrete_law(own) if own.is_discrete else jump_law(own)

    def test(group: Group) -> Outcome:
        def like_rows(values: Any, dtype: Any = None) -> Array:
            return constant(values, group.rows[0], samples.xp, dtype)

        rows = to_host(group.rows[0])
        if shared:
            found = test_rows(rows, shared)
        else:
            members = range(len(rows)) if group.members is None else group.members
            pairs = zip(rows[:, None], members, strict=True)
            found = joined([test_rows(row, law_of(member)) for row, member in pairs])
        logs = found.logpvalue
        return Outcome(
            like_rows(found.statistic),
            like_rows(found.location, samples.dtype),
            like_rows(found.sign, samples.xp.int8),
            (lambda: like_rows(logs())) if callable(logs) else like_rows(logs),
            found.method,
            None if found.pvalue is None else like_rows(found.pvalue),
            doubts=found.doubts,
        )

    return run_batch(test, samples)


def outcome_of_gaps(
    law: JumpLaw, gaps: Gaps, n: int, alternative: str, method: str
) -> Outcome:
    statistic = np.minimum(np.maximum(gaps.whole / n + gaps.part, 0), 1)
    found, doubts = (statistic, gaps.location, gaps.sign), _tie_doubts(law, gaps, n)
    # As in SciPy, `method` concerns the two-sided test only.
    if method in ("auto", "exact") or alternative != "two-sided":
        try:
            pvalues = _pvalues(law, gaps, n, alternative, insist=method == "exact")
        except TooManyCheckpointsError as error:
            if method == "exact":
                raise ValueError(str(error)) from None
            message = f"{error} The p-value is an upper bound, from the continuous law."
            warn(message, ApproximationWarning)
        else:
            return Outcome(*found, *pvalues, doubts=doubts)
    logs, how = log_pvalue(statistic, n, alternative, method, np)
    how = f"conservative, as for a continuous null law ({how})"
    return Outcome(*found, logs, how, doubts=doubts)


def _tie_doubts(law: JumpLaw, gaps: Gaps, n: int) -> tuple[Doubt, ...]:
    """Judge the ties between a mixed law's jumps, where it is continuous."""
    if not isinstance(law, Mixed):
        return ()
    is_between = ~law.is_jump(gaps.runs[0])
    values, row, before, up_to = (column[is_between] for column in gaps.runs)
    return run_doubts(values, row, up_to - before, n)


def _pvalues(
    law: JumpLaw, gaps: Gaps, n: int, alternative: str, insist: bool
) -> tuple[Any, str, Array]:
    """Return the logs, which are deferred if one underflows, the method and p."""
    keys = zip(
        gaps.whole.tolist(), gaps.part.tolist(), gaps.slack.tolist(), strict=True
    )
    thresholds = [Threshold(n, alternative, *key) for key in keys]

    def solve(wanted: Iterable[Threshold], in_full: bool) -> bool:
        """Fill in these logs, and say whether they are exact."""
        all_exact = True
        for one in wanted:
            logs[one], is_exact = band.log_pvalue(
                one, law.cdf_values(one), insist, in_full
            )
            all_exact &= is_exact
        if not all_exact:
            warn(band.past_budget_message(n), ApproximationWarning)
        return all_exact

    def listed() -> Array:
        return np.array(
            [-np.inf if logs[one] is None else logs[one] for one in thresholds]
        )

    def in_full() -> Array:
        solve([one for one in logs if logs[one] is None], True)
        return listed()

    # Rows often share a statistic, since its law has atoms.
    logs: dict[Threshold, float | None] = dict.fromkeys(thresholds)
    is_exact, known = solve(list(logs), False), listed()
    how = (
        law.method if is_exact else law.method.replace("exact", "corrected asymptotic")
    )
    return in_full if None in logs.values() else known, how, np.exp(known)
