"""The distributions of Lilliefors's statistic."""

import copy
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from .._laws.fitted import laws
from .._statistics.fitted.families import FAMILIES
from .continuous import ContinuousDistribution


class lilliefors_norm_gen(ContinuousDistribution):
    """Lilliefors's statistic for a normal sample of size ``n >= 3``.

    It is the largest distance between the sample's distribution function and the
    normal one that has the sample's mean and standard deviation (``ddof=1``).

    See Also
    --------
    lilliefors, lilliefors_exp

    Notes
    -----
    The law is exact at ``n = 3``. Otherwise it is a smooth surface fitted to
    simulation and numerical integration, and it is deterministic. The manual's page
    on the Lilliefors test gives the bounds on its error.

    Examples
    --------
    >>> from ks_exact import lilliefors_norm
    >>> print(f"{lilliefors_norm.isf(0.05, 20):.4f}")
    0.1919
    >>> print(f"{lilliefors_norm(83).sf(0.0975):.3f}")
    0.050
    """

    _law = laws.NORMAL


class lilliefors_exp_gen(ContinuousDistribution):
    """Lilliefors's statistic for an exponential sample of size ``n >= 2``.

    It is the largest distance between the sample's distribution function and the
    exponential one that has the sample's mean.

    See Also
    --------
    lilliefors, lilliefors_norm

    Notes
    -----
    The law is exact at ``n = 2``. Otherwise it is made in the same way as
    `lilliefors_norm`, and has the same bounds on its error.

    Examples
    --------
    >>> from ks_exact import lilliefors_exp
    >>> print(f"{lilliefors_exp.isf(0.05, 20):.4f}")
    0.2345
    """

    _law = laws.EXPONENTIAL


lilliefors_norm = lilliefors_norm_gen(name="lilliefors_norm", shapes="n")
lilliefors_exp = lilliefors_exp_gen(name="lilliefors_exp", shapes="n")


class _Request(NamedTuple):
    """The public call that returns a distribution. It unpickles as the result."""

    dist: str
    known_params: dict[str, float]

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module("ks_exact").lilliefors_distribution, tuple(self)


class lilliefors_gen(ContinuousDistribution):
    """Lilliefors's statistic for a sample of size `n` from a fitted family.

    It is the largest distance between the sample's distribution function and that of
    the family's member that fits it best.

    See Also
    --------
    lilliefors, lilliefors_distribution

    Examples
    --------
    >>> from ks_exact import lilliefors_distribution
    >>> print(f"{lilliefors_distribution('uniform').cdf(0.2, 5):.3f}")
    0.048
    """

    _request: _Request

    def __reduce__(self) -> tuple[Any, ...]:
        if self is self._shared() and not self._own_state():
            return self._request.__reduce__()
        return copy.copy, (self._request,), self._own_state()


@cache
def distribution_of(law: Any) -> ContinuousDistribution:
    """Return the one distribution of a law, named for the first family that has it."""
    for named in lilliefors_norm, lilliefors_exp:
        if named._law is law:
            return named
    family = next(family for family in FAMILIES if family.law is law)
    request = _Request(family.name, dict(family.known))
    attributes = {"_law": law, "_request": request, "__doc__": lilliefors_gen.__doc__}
    return type(lilliefors_gen.__name__, (lilliefors_gen,), attributes)(
        name=f"lilliefors_distribution{tuple(request)}",
        shapes=", ".join(["n", *law.shape_names]),
    )
