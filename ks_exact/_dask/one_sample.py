"""`ks_1samp` on a Dask collection."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from dask.base import compute

from .._api.one_sample import ks_1samp
from .._arrays.namespace import Array
from .._inputs.nulls.jump_laws import is_discontinuous, jump_law
from .._procedures.assembly import Outcome
from .._procedures.discontinuous import outcome_of_gaps
from .._procedures.one_sample import log_pvalue
from .._procedures.result import KstestResult
from .._statistics.discontinuous import largest_gaps_of_runs
from .distances import ToLaw
from .eager import Finding, Row, is_testable, row_of, search_each
from .layout import Layout
from .lazy import map_test
from .null import PortableNull, split_null
from .passes import Steps
from .search import search
from .survey import survey, tally

_POINTS_CHECKED = 1024


def chunked_1samp(
    x: Any,
    cdf: Any,
    args: Sequence[Any],
    alternative: str,
    method: str,
    jumps: Any,
    *conventions: Any,
) -> KstestResult:
    """Test lazily or by search. `conventions` are axis, nan_policy and keepdims."""
    layout = Layout({"x": x}, *conventions)
    has_jumps = jumps is not None or is_discontinuous(cdf)
    null, parameters = split_null(cdf, args, layout.batch_shape)
    if layout.is_blockwise:
        options = {"alternative": alternative, "method": method, "jumps": jumps}
        _, how = log_pvalue(np.ones(1), 1, alternative, method, np)
        test = partial(_test_block, null, **options)
        return map_test(
            test, layout, None if has_jumps else how, layout.dtype, parameters
        )
    run = partial(_test_with_jumps, jumps) if has_jumps else _search
    test_row = partial(run, null, compute(*parameters), alternative, method, layout)
    return search_each(test_row, layout)


def _test_block(
    null: PortableNull, x: Array, *parameters: Array, **options: Any
) -> KstestResult:
    arrays = map(np.asarray, parameters)
    null = null.filled(p.item() if p.size == 1 else p[..., None] for p in arrays)
    return ks_1samp(x, null.cdf, null.args, **options)


def _search(
    null: PortableNull,
    parameters: Sequence[Array],
    alternative: str,
    method: str,
    layout: Layout,
    row: Row,
) -> Steps[Finding]:
    null = null.filled(row_of(values, row.place) for values in parameters)
    found = yield from survey(layout.value_dtype, row.chunks, row.limits.cells)
    if not is_testable(found, layout.nan_policy):
        return Finding(found)
    n, cells = int(found.sizes[0]), found.cells
    stride = len(cells.low) // _POINTS_CHECKED + 1
    null.check(np.append(cells.low[::stride], cells.high[-1]))
    peak = yield from search(cells, ToLaw(null, n, alternative), found.keys, row.limits)
    d = np.array([np.nan if peak.size == np.inf else peak.size])
    location = np.array([peak.location], layout.dtype)
    logs, how = log_pvalue(d, n, alternative, method, np)
    return Finding(found, Outcome(d, location, np.array([peak.sign]), logs, how))


def _test_with_jumps(
    jumps: Any,
    null: PortableNull,
    parameters: Sequence[Array],
    alternative: str,
    method: str,
    layout: Layout,
    row: Row,
) -> Steps[Finding]:
    null = null.filled(row_of(values, row.place) for values in parameters)
    law = jump_law(null.cdf, null.args, jumps)
    found = yield from tally(layout.value_dtype, 1, row.limits.distinct)
    if not is_testable(found, layout.nan_policy):
        return Finding(found)
    if found.table is None:
        raise ValueError(
            "For a discrete `cdf`, or one with `jumps`, a sample that spans chunks may "
            f"hold {row.limits.distinct:,} distinct values at most. If `x` fits in "
            "memory, pass `x.compute()`."
        )
    cells = found.cells
    values = found.as_values(cells.low, layout.value_dtype)
    with np.errstate(under="ignore"):
        up_to = np.cumsum(cells.sizes)
        runs = values, np.zeros_like(up_to), up_to - cells.sizes, up_to
        gap = largest_gaps_of_runs(*runs, law.around, alternative)
        outcome = outcome_of_gaps(law, gap, int(found.sizes[0]), alternative, method)
    location = outcome.location.astype(layout.dtype)
    return Finding(found, outcome._replace(location=location))
