"""A result whose fields are Dask arrays, and which is a Dask collection itself."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from .._arrays.namespace import Array
from .._procedures.assembly import least_exact
from .._procedures.result import KstestResult


class DaskResult(KstestResult):
    """`method` may be given as an array with one entry a block, read when needed."""

    @property
    def method(self) -> str:  # type: ignore[override]
        if not isinstance(methods := self.__dict__["method"], str):
            self.__dict__["method"] = _summary(methods.compute())
        return self.__dict__["method"]

    def __repr__(self) -> str:
        known = self.__dict__["method"]
        method = known if isinstance(known, str) else "not yet computed"
        location, sign = self.statistic_location, self.statistic_sign
        return repr(KstestResult(self[0], self[1], location, sign, None, method))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._fields_as_given())

    def _fields_as_given(self) -> list[Any]:
        location, sign = self.statistic_location, self.statistic_sign
        return [*self, location, sign, self.logpvalue, self.__dict__["method"]]

    def _arrays(self) -> list[Array]:
        *numbers, method = self._fields_as_given()
        if isinstance(method, str):
            method = da.from_array(np.array([method]), chunks=-1)
        return [*numbers, method]

    # Dask's protocol for collections, which `dask.compute` and `dask.persist` use.

    __dask_optimize__ = staticmethod(da.Array.__dask_optimize__)
    __dask_scheduler__ = staticmethod(da.Array.__dask_scheduler__)

    def __dask_graph__(self) -> HighLevelGraph:
        return HighLevelGraph.merge(*(x.__dask_graph__() for x in self._arrays()))

    def __dask_layers__(self) -> list[str]:
        return [name for x in self._arrays() for name in x.__dask_layers__()]

    def __dask_keys__(self) -> list[Any]:
        return [x.__dask_keys__() for x in self._arrays()]

    def __dask_tokenize__(self) -> list[str]:
        return self.__dask_layers__()

    def __dask_postcompute__(self) -> tuple[Callable[..., KstestResult], Any]:
        return _computed, ([x.__dask_postcompute__() for x in self._arrays()],)

    def __dask_postpersist__(self) -> tuple[Callable[..., KstestResult], Any]:
        return _persisted, ([x.__dask_postpersist__() for x in self._arrays()],)


def _summary(methods: Array) -> str:
    return least_exact([str(how) for how in np.ravel(methods) if how != "undefined"])


def _computed(blocks: Sequence[Any], steps: Sequence[Any]) -> KstestResult:
    fields = [join(x, *args) for x, (join, args) in zip(blocks, steps, strict=True)]
    fields[-1] = _summary(fields[-1])
    return KstestResult(*fields)


def _persisted(graph: Any, steps: Sequence[Any], **options: Any) -> KstestResult:
    return DaskResult(*(rebuild(graph, *args, **options) for rebuild, args in steps))
