"""Counter-based random numbers for kernels.

A number is a pure function of a key and a counter (the SplitMix64 mixer), so loops vectorise and
results do not depend on how work is split between workers.
"""

import zlib

import numpy as np

from ntdgeo.runtime.compiled import inner_kernel

_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def generator(seed: int, name: str, *indices: int) -> np.random.Generator:
    """A NumPy generator for the component `name`, independent of every other component's."""
    return np.random.default_rng([seed, zlib.crc32(name.encode()), *indices])


def new_key(rng: np.random.Generator) -> np.uint64:
    """A key for the functions below."""
    return rng.integers(2**64, dtype=np.uint64)


@inner_kernel
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """64 random bits. They also serve as the key of a further stream."""
    bits = np.uint64(key) + np.uint64(counter) * _GOLDEN_STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@inner_kernel
def uniform(key: np.uint64, counter: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(random_bits(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner_kernel
def exponential(key: np.uint64, counter: int) -> float:
    """An exponential number with mean 1."""
    return -np.log(uniform(key, counter))
