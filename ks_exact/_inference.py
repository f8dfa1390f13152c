"""The private names by which format 1's pickles ask for what is now public."""

import sys

from . import approximations
from ._procedures.result import KstestResult

DaskResult = KstestResult

for _name in ("chunked", "chunked.result"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
sys.modules[f"{__name__}.classical"] = approximations
