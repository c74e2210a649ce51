"""Arithmetic on whole arrays."""

import numpy as np

from porekit.compiled import Floats, vector_kernel
from porekit.numerics.threads import in_pieces


def dot(one: Floats, other: Floats) -> float:
    """NumPy's own goes to BLAS, whose last bits depend on its number of threads."""
    return float(sum(in_pieces(_dot, (one, other))))


def combined(one: Floats, factor: float, other: Floats) -> Floats:
    """one + factor · other."""
    out = np.empty(one.size)
    in_pieces(_combine, (out, one, other), factor)
    return out


@vector_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(one.size):
        total += one[index] * other[index]
    return total


@vector_kernel
def total_size(values: Floats) -> float:
    total = 0.0
    for index in range(values.size):
        total += abs(values[index])
    return total


@vector_kernel
def _combine(out: Floats, one: Floats, other: Floats, factor: float) -> None:
    for index in range(out.size):
        out[index] = one[index] + factor * other[index]
