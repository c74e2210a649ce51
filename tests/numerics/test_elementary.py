"""The kernels' own exponential and logarithm, beside the decimal module's."""

import math
from decimal import Decimal, localcontext

import numba
import numpy as np
import pytest

from porekit.numerics.elementary import exp, exp_in_range, log

RANDOM = np.random.default_rng(0)
NAN, INF = math.nan, math.inf


@pytest.fixture(
    scope="module", params=[False, {"reassoc", "contract", "nsz"}], ids=["exact", "reordered"]
)
def both(request):
    """In a loop of each kind of kernel."""

    @numba.njit(fastmath=request.param, error_model="numpy")
    def fill(x, exponentials, logarithms):
        for index in range(x.size):
            exponentials[index], logarithms[index] = exp(x[index]), log(x[index])

    def apply(x):
        found = np.empty((2, len(x)))
        fill(np.array(x, float), *found)
        return found

    return apply


def worst_ulps(exact, arguments, found):
    with localcontext(prec=40):
        expected = [exact(Decimal(x)) for x in arguments]
        return max(
            abs(Decimal(one) - other) / Decimal(math.ulp(float(other)))
            for one, other in zip(found, expected, strict=True)
        )


@pytest.mark.slow
def test_the_exponential_is_good_to_an_ulp_from_underflow_to_overflow(both):
    ranges = [(-746, 709.78), (-746, -707), (-2, 2), (-1e-8, 1e-8)]
    halfway = (np.arange(-1070, 1023, 7) + 0.5) * math.log(2)
    x = np.concatenate([halfway, *(RANDOM.uniform(*ends, 2000) for ends in ranges)])
    assert worst_ulps(Decimal.exp, x, both(x)[0]) < 1.2


def test_the_quicker_exponential_is_the_same_within_its_range(both):
    x, quicker = np.linspace(-708, 709, 999), numba.njit(lambda x: exp_in_range(x))
    np.testing.assert_allclose([*map(quicker, x)], both(x)[0], rtol=3e-16)


def test_the_logarithm_is_good_to_an_ulp_for_every_size_of_double(both):
    ranges = [(0.5, 2), (1 - 1e-9, 1 + 1e-9), (0, 1e-310), (1e308, 1.79e308)]
    sizes = 10 ** RANDOM.uniform(-323, 308, 1000)
    x = np.concatenate([sizes, *(RANDOM.uniform(*ends, 1000) for ends in ranges)])
    assert worst_ulps(Decimal.ln, x, both(x)[1]) < 1.2


def test_special_values_are_exact(both):
    exponentials = {0.0: 1, -1e-300: 1, -745: 5e-324, -746: 0, -1e300: 0, -INF: 0, NAN: NAN}
    exponentials |= {709.79: INF, 1e300: INF, INF: INF}
    logarithms = {1.0: 0, 0.0: -INF, -1e-320: NAN, -1: NAN, -INF: NAN, INF: INF, NAN: NAN}
    for row, cases in enumerate([exponentials, logarithms]):
        # Often enough to fill the lanes of SIMD, with some left over.
        np.testing.assert_array_equal(both([*cases] * 11)[row], [*cases.values()] * 11)
