"""The laws of D_n and D_n^+. Throughout, ``c = n * d`` and ``z = d * sqrt(n)``.

Each algorithm returns the log of one tail and the log of the density. The C in
``_arrays/compiled/one_sample*.h`` mirrors these modules for NumPy input.
"""
