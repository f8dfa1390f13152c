"""A distribution with its parameters fixed."""

import copy
from typing import Any

import scipy.stats

from .docstrings import document_methods

# SciPy does not export the class of its frozen distributions.
_ScipyFrozen: Any = type(scipy.stats.uniform())


class FrozenDistribution(_ScipyFrozen):
    """SciPy's frozen distribution, with parameters on any device and a small pickle."""

    def __init_subclass__(cls) -> None:
        document_methods(cls, frozen=True)

    def __init__(self, dist: Any, *args: Any, **kwds: Any) -> None:
        dist._bind(args, kwds)
        self.args, self.kwds = args, kwds
        self.dist = copy.copy(dist)

    @property
    def a(self) -> Any:
        """The lower end of the support, before `loc` and `scale`."""
        return self.dist._get_support(*self._shapes())[0]

    @property
    def b(self) -> Any:
        """The upper end of the support, before `loc` and `scale`."""
        return self.dist._get_support(*self._shapes())[1]

    def _shapes(self) -> tuple[Any, ...]:
        return self.dist._bind(self.args, self.kwds)[2:]

    def __repr__(self) -> str:
        named = (f"{name}={value!r}" for name, value in self.kwds.items())
        return f"{self.dist.name}({', '.join([*map(repr, self.args), *named])})"

    def __reduce__(self) -> tuple[Any, ...]:
        public = self.dist._shared()
        attributes = {"args": self.args, "kwds": self.kwds} if self.kwds else {}
        attributes |= self.dist._own_state()
        arguments = self._shapes() if self.kwds else self.args
        return public, arguments, (None, attributes) if attributes else None


document_methods(FrozenDistribution, frozen=True)
