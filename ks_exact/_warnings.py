"""The package's warning classes, and a `warn` that points at the user's line."""

import sys
import warnings
from types import FrameType

# Ours, and that of `np.errstate` as a decorator.
_INNER_MODULES = "ks_exact._", "numpy._core._ufunc_config"


class ApproximationWarning(RuntimeWarning):
    """An exact result was out of reach, so an approximation was returned."""

    __module__ = "ks_exact"


class AssumptionWarning(RuntimeWarning):
    """The data break an assumption of the test, so its p-value is not valid.

    The message names the cause, such as rounded data or parameters that were estimated
    from the sample, and the call that is right. The numbers are not changed.
    """

    __module__ = "ks_exact"


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issue a warning from the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INNER_MODULES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_small_sample(in_batch: bool, after_omitting: bool, min_size: int) -> None:
    """Warn that a sample is too small, so that filters written for SciPy match.

    SciPy does not export its warning class or texts, so they are optional here.
    """
    conventions = sys.modules.get("scipy.stats._axis_nan_policy")
    case = ("nd" if in_batch else "1d") + ("_omit" if after_omitting else "_not_omit")
    fallback = "A sample is too small, so its results are NaN."
    message = getattr(conventions, f"too_small_{case}", fallback)
    if min_size > 1:
        message += f" This test needs at least {min_size} observations."
    warn(message, getattr(conventions, "SmallSampleWarning", RuntimeWarning))
