"""The optional compiled loops. Each has an array-API twin that gives the same answers.

Look a module up at call time, as in ``compiled.one_sample``. It is None when the
package was built without a compiler.
"""

from importlib import import_module
from typing import Any


def _load(name: str) -> Any:
    try:
        return import_module(f"{__name__}.{name}")
    except ImportError:
        return None


one_sample = _load("one_sample")
two_sample = _load("two_sample")
band = _load("band")
lilliefors = _load("lilliefors")


def is_compiled() -> bool:
    """Say whether the compiled loops are in use for NumPy input.

    Returns
    -------
    bool
        False if the package was installed without a C compiler. The answers are
        the same either way, but the array-API fallback is slower.
    """
    return None not in (one_sample, two_sample, band, lilliefors)
