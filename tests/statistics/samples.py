"""Kinds of data that strain a search by buckets. Each takes a generator and a shape."""

import numpy as np


def mixed_in(values, share):
    def draw(rng, shape):
        others = rng.choice(values, shape)
        return np.where(rng.random(shape) < share, others, rng.normal(size=shape))

    return draw


KINDS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "shifted": lambda rng, shape: rng.normal(0.5, size=shape),
    "sorted": lambda rng, shape: np.sort(rng.normal(size=shape)),
    "reversed": lambda rng, shape: np.sort(rng.normal(size=shape))[..., ::-1],
    "heavy tails": lambda rng, shape: rng.standard_t(0.3, shape),
    "piled up at zero": lambda rng, shape: rng.gamma(0.02, size=shape),
    "rounded": lambda rng, shape: rng.normal(size=shape).round(1),
    "constant": lambda rng, shape: np.full(shape, 0.25),
    "half zeros": mixed_in([0.0], 0.5),
    "some infinite": mixed_in([-np.inf, np.inf], 0.01),
    "all infinite": mixed_in([-np.inf, np.inf], 1),
    "extremes": mixed_in([-1.7e308, 5e-324, 1.7e308], 0.7),
    "subnormal": lambda rng, shape: 5e-324 * rng.integers(0, 50, shape),
    "a few ulps": lambda rng, shape: 1 + 2.0**-52 * rng.integers(0, 50, shape),
    "float32": lambda rng, shape: rng.normal(size=shape).astype(np.float32),
    "float16": lambda rng, shape: rng.normal(size=shape).astype(np.float16),
    "big-endian": lambda rng, shape: rng.normal(size=shape).astype(">f8"),
    "int8": lambda rng, shape: rng.integers(-3, 4, shape, np.int8),
    "int64": lambda rng, shape: 2**62 + rng.integers(0, 9999, shape),
    "uint64": lambda rng, shape: rng.integers(0, 2**64, shape, np.uint64),
}
