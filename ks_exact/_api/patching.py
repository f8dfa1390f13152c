"""`patch_scipy`: our tests under SciPy's names, for a while."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import scipy.stats

from .kstest import kstest
from .one_sample import ks_1samp
from .two_sample import ks_2samp

_REPLACEMENTS = {"kstest": kstest, "ks_1samp": ks_1samp, "ks_2samp": ks_2samp}
_lock = threading.Lock()
# One entry for each open block. They are all alike, so blocks may end in any order.
_originals: list[dict[str, Any]] = []


@contextmanager
def patch_scipy() -> Iterator[None]:
    """Make ``scipy.stats.kstest``, ``ks_1samp`` and ``ks_2samp`` ours inside a block.

    It is for code that you cannot edit. SciPy's functions are restored when the
    last open block ends, by an exception or otherwise.

    Notes
    -----
    It replaces attributes of the `scipy.stats` module, for all threads of this
    process. So it cannot reach a name that was bound earlier, as by
    ``from scipy.stats import kstest``, and a name that is bound inside the block
    stays ours afterwards. Workers in other processes are not patched.

    Examples
    --------
    >>> import scipy.stats
    >>> import ks_exact
    >>> with ks_exact.patch_scipy():
    ...     scipy.stats.kstest([0.1, 0.2, 0.4], "uniform").method
    'exact'
    """
    with _lock:
        current = {name: getattr(scipy.stats, name) for name in _REPLACEMENTS}
        _originals.append(_originals[0] if _originals else current)
        vars(scipy.stats).update(_REPLACEMENTS)
    try:
        yield
    finally:
        with _lock:
            originals = _originals.pop()
            if not _originals:
                vars(scipy.stats).update(originals)
