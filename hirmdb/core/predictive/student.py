"""Student t and normal distributions.

`parameters` has the location, the squared scale and the degrees of freedom on its last axis. The
degrees are infinite, for a normal, in all of them or in none.
"""

import numpy as np
import scipy

from hirmdb.core.system import Floats, Ints

_FARTHEST = 1e100  # in units of the scale; keeps squares finite
_NARROW = 1e-2  # in units of the scale: an interval across which the density hardly bends


def log_density(parameters: Floats, at: Floats) -> Floats:
    spread, degrees = parameters[..., 1], parameters[..., 2]
    squares = _standard(parameters, at) ** 2
    if is_normal(parameters):
        return np.asarray(-(squares + np.log(2 * np.pi * spread)) / 2)
    log_scale = scipy.special.betaln(degrees / 2, 0.5) + np.log(degrees * spread) / 2
    return np.asarray(-(degrees + 1) / 2 * np.log1p(squares / degrees) - log_scale)


def variance(parameters: Floats) -> Floats:
    """Kept finite where there are few degrees of freedom."""
    if is_normal(parameters):
        return parameters[..., 1]
    degrees = parameters[..., 2]
    return np.asarray(parameters[..., 1] * degrees / np.maximum(degrees - 2, degrees / 3))


def cdf(parameters: Floats, at: Floats) -> Floats:
    standard = _standard(parameters, at)
    if is_normal(parameters):
        return np.asarray(scipy.special.ndtr(standard))
    return np.asarray(scipy.special.stdtr(parameters[..., 2], standard))


def quantile(parameters: Floats, shares: Floats, rows: Ints | slice = slice(None)) -> Floats:
    """At `shares[rows]`."""
    if is_normal(parameters):
        standard = scipy.special.ndtri(shares)[rows]
    else:
        standard = scipy.special.stdtrit(parameters[..., 2], shares[rows])
    return np.asarray(parameters[..., 0] + np.sqrt(parameters[..., 1]) * standard)


def log_mass(parameters: Floats, low: Floats, high: Floats, log_width: Floats) -> Floats:
    """Of the intervals from `low` to `high`, whose widths may be too small to show in the ends."""
    middle = np.where(np.isfinite(low), (low + high) / 2, high)
    masses = log_density(parameters, middle) + log_width
    wide = (high - low) ** 2 > _NARROW**2 * parameters[..., 1]
    if wide.any():
        chosen = np.broadcast_to(parameters, (*wide.shape, 3))[wide]
        low, high = (np.broadcast_to(end, wide.shape)[wide] for end in (low, high))
        # In the upper tail, work with the mirror image, where the CDF keeps its digits.
        centres = chosen[:, 0]
        above = low > centres
        low, high = (
            np.where(above, 2 * centres - high, low),
            np.where(above, 2 * centres - low, high),
        )
        exact = cdf(chosen, high) - cdf(chosen, low)
        masses[wide] = np.log(exact, out=masses[wide], where=exact > 0)
    return masses


def _standard(parameters: Floats, at: Floats) -> Floats:
    offsets = np.clip(at - parameters[..., 0], -_FARTHEST, _FARTHEST)
    return np.asarray(offsets / np.sqrt(parameters[..., 1]))


def is_normal(parameters: Floats) -> bool:
    return parameters.size == 0 or bool(np.isinf(parameters.flat[2]))
