"""The name by which format 1's pickles of Dask results ask for their class."""

import sys

from ._procedures.result import KstestResult

DaskResult = KstestResult

for _name in ("chunked", "chunked.result"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
