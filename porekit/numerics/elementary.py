"""The exponential and the logarithm, for loops that should use SIMD. Both are good to an ulp or so.

Numba calls the C library for each number, and NumPy does too unless the processor has AVX-512.
These are plain arithmetic with no branch or table, which LLVM vectorises for any processor.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np
from numba.extending import register_jitable

# ln 2 in two parts. The first is short, so that its product with any exponent is exact.
LN2_LEADING, LN2_TRAILING = 2977044472 / 2**32, -4.2009150726810846e-11
# A double has 52 bits of fraction, and above them an exponent to which 1023 has been added.
FRACTION_BITS, BIAS = 52, 1023
# Adding this rounds a number to a whole one, and leaves that in the last bits of the sum.
ROUNDER = 1.5 * 2.0**FRACTION_BITS
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))
ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
LEAST_NORMAL = 2.0**-1022
# The coefficients of the series for the exponential, and for the inverse hyperbolic tangent.
E = tuple(1 / math.factorial(power) for power in range(14))
A = tuple(2 / (2 * power + 1) for power in range(11))


def _inlined(function: Callable[[float], float]) -> Callable[[float], float]:
    """Products may be fused, but not even a `vector_kernel` that calls it may reorder its sums."""
    decorate = register_jitable(fastmath={"contract"}, forceinline=True, error_model="numpy")
    return cast(Callable[[float], float], decorate(function))


@_inlined
def exp(x: float) -> float:
    """As 2ⁿ exp(r), with r = x − n ln 2 so small that a short series will do."""
    # Beyond these the result is 0 or infinite. NaN passes both tests.
    x = -746.0 if x < -746.0 else x
    x = 710.0 if x > 710.0 else x
    rounded = x * (1 / math.log(2)) + ROUNDER
    n = rounded - ROUNDER
    r = (x - n * LN2_LEADING) - n * LN2_TRAILING
    s = r * r
    # Two short chains of products take half as long as one.
    even = E[2] + s * (E[4] + s * (E[6] + s * (E[8] + s * (E[10] + s * E[12]))))
    odd = E[3] + s * (E[5] + s * (E[7] + s * (E[9] + s * (E[11] + s * E[13]))))
    series = 1 + (r + s * (even + r * odd))
    # 2ⁿ in two factors, since it may itself be too small or too large for a double.
    both = (np.float64(rounded).view(np.int64) - ROUNDER_BITS + 2 * BIAS) & 4095
    one = np.int64((both >> 1) << FRACTION_BITS).view(np.float64)
    other = np.int64((both - (both >> 1)) << FRACTION_BITS).view(np.float64)
    return series * one * other


@_inlined
def log(x: float) -> float:
    """As n ln 2 + log(1 + f), with 1 + f between √½ and √2. That is 2 artanh(f / (2 + f))."""
    is_tiny = x < LEAST_NORMAL
    bits = np.float64(x * 2.0**FRACTION_BITS if is_tiny else x).view(np.int64)
    biased = ((bits - ROOT_HALF_BITS + (BIAS << FRACTION_BITS)) >> FRACTION_BITS) & 2047
    f = np.int64(bits - ((biased - BIAS) << FRACTION_BITS)).view(np.float64) - 1
    n = np.int64(ROUNDER_BITS + biased).view(np.float64) - ROUNDER
    n -= BIAS + FRACTION_BITS if is_tiny else BIAS
    t = f / (2 + f)
    s = t * t
    q = s * s
    odd = A[1] + q * (A[3] + q * (A[5] + q * (A[7] + q * A[9])))
    even = A[2] + q * (A[4] + q * (A[6] + q * (A[8] + q * A[10])))
    # 2 t = f − t f, and f is exact.
    found: float = n * LN2_LEADING + (f - (t * (f - s * (odd + s * even)) - n * LN2_TRAILING))
    found = found if x < math.inf else x
    return found if x > 0 else -math.inf if x == 0 else math.nan
