"""The laws of D_n and D_n^+. Throughout, ``c = n * d`` and ``z = d * sqrt(n)``.

Each algorithm returns the log of one tail and the log of the density. A C header
mirrors the module of the same name, for NumPy input.
"""

from ..._arrays.extension import Extension

compiled = Extension(__name__)
