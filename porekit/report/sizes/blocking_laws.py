"""The four classical blocking laws, fitted to a flux curve at constant pressure."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from porekit.compiled import Floats
from porekit.errors import InputError, warn
from porekit.fitting.models.candidates import HERMIA_LAWS, Model
from porekit.fitting.models.equations import CLOGGED, Drive, equation_of
from porekit.table import Table

# A twentieth of the usual time step, which solves each law to about nine digits.
MAX_CHANGE = 0.01
# No law fits if it misses by this share of the first flux, or of the flux's range. A slight miss
# never counts.
MISFIT, MISFIT_OF_RANGE, SLIGHT_MISFIT = 0.025, 0.1, 0.005


def fit_blocking_laws(time: ArrayLike, flux: ArrayLike) -> Table:
    """Each law's `rate` k and root-mean-square `error` in J/J0, the best fit first.

    J0 is the first flux. Each point counts for the time around it. It warns when no law fits.
    `porekit.fit` has more models, and says how far to trust them.

    Args:
        time: Rising, in any unit. The rate is in its reciprocal.
        flux: At each time, at constant pressure, in any unit.

    Example:
        >>> porekit.fit_blocking_laws([0, 1, 2, 3], [12, 6, 4, 3])["law"][0]
        'intermediate'
    """
    times, fluxes = _checked(time, flux)
    progress, share = times / times[-1], fluxes / fluxes[0]
    weight = np.sqrt(np.gradient(progress) * np.r_[0.5, np.ones(progress.size - 2), 0.5])
    span, starts = float(times[-1]), np.linspace(-12, 12, 25)

    def misfit(log_rate: Floats, law: Model) -> Floats:
        return np.asarray(weight * (_relative_flux(law, np.exp(log_rate), progress) - share))

    fits, tolerances = {}, {"xtol": 1e-13, "ftol": 1e-13, "gtol": 1e-15}
    for law in HERMIA_LAWS:
        start = min(starts[:, None], key=lambda log_rate: np.sum(misfit(log_rate, law) ** 2))
        fits[law.name] = least_squares(misfit, start, bounds=(-40, 40), args=(law,), **tolerances)
    rows = [(name, math.exp(x.x[0]) / span, math.sqrt(2 * x.cost)) for name, x in fits.items()]
    # Where the flux never falls the laws tie, and rounding errors must not choose among them.
    rows.sort(key=lambda row: float(f"{row[2]:.9g}"))
    best, _, error = rows[0]
    miss = _beyond_noise(fits[best].fun / weight, weight**2)
    if miss > max(SLIGHT_MISFIT, min(MISFIT, MISFIT_OF_RANGE * np.ptp(share))):
        cause = ", and the flux rises" if share[-1] > 1 else ""
        warn(
            f"No blocking law fits: the best, {best}, misses by {error:.1%} of the first flux"
            f"{cause}. Its name says nothing of the mechanism. porekit.fit tries more models."
        )
    return Table(["law", "rate", "error"], list(rows))


def _relative_flux(law: Model, rate: Floats, time: Floats) -> Floats:
    """J/J0. With R₀, the pressure and the viscosity all 1, a law's constant is its rate k."""
    values = {"clean_resistance": np.ones(1), law.rates[0].name: rate}
    resistance = equation_of(()).integrate(values, Drive.of(False, time, 1, 1), MAX_CHANGE)[1][0]
    return np.where(resistance < CLOGGED, 1 / resistance, 0)


def _beyond_noise(residual: Floats, weight: Floats) -> float:
    """The root mean square misfit, from the lag-1 autocovariance, which leaves out white noise."""
    if residual.size < 20:
        return float(np.sqrt(weight @ residual**2))
    return float(np.sqrt(np.maximum(weight[1:] @ (residual[1:] * residual[:-1]), 0)))


def _checked(time: ArrayLike, flux: ArrayLike) -> tuple[Floats, Floats]:
    try:
        times, fluxes = np.asarray(time, dtype=float), np.asarray(flux, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"time and flux must be numbers: {error}.") from None
    if times.ndim != 1 or times.shape != fluxes.shape or times.size < 3:
        raise InputError("time and flux must have the same number of values, three or more.")
    if not (np.isfinite([times, fluxes]).all() and (np.diff(times) > 0).all() and fluxes[0] > 0):
        raise InputError("time must rise, and flux must be finite and start above 0.")
    return times - times[0], fluxes
