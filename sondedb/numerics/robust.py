"""Statistics that a few wild values do not move."""

from collections.abc import Sequence

import numpy as np

from sondedb.numerics.types import Floats

_ONE_SIGMA = 0.1587
"""The share of a normal distribution that lies over one standard deviation below its mean."""


def quantiles(samples: Floats, shares: Sequence[float], *, at_least: int = 1) -> Floats:
    """Quantiles along the first axis, as (share, ...). NaN is skipped; under `at_least` values give NaN.

    They are those of `np.nanquantile`, which is many times slower.
    """
    if not len(samples):
        return np.full((len(shares), *samples.shape[1:]), np.nan)
    ordered, count = np.sort(samples, axis=0), np.isfinite(samples).sum(axis=0)
    place = np.multiply.outer(shares, np.maximum(count - 1, 0))
    lower, upper = (np.take_along_axis(ordered, whole(place).astype(int), 0) for whole in (np.floor, np.ceil))
    return np.where(count >= at_least, lower + place % 1 * (upper - lower), np.nan)


def centre_and_spreads(samples: Floats, *, at_least: int = 1) -> Floats:
    """The median, and the spreads below and above it. For a normal distribution both are its standard deviation."""
    low, median, high = quantiles(samples, [_ONE_SIGMA, 0.5, 1 - _ONE_SIGMA], at_least=at_least)
    return np.stack([median, median - low, high - median])


def known_mean(
    samples: Floats, axis: int | tuple[int, ...] = 0, *, at_least: int = 1, keepdims: bool = False
) -> Floats:
    """The mean of the values that are not NaN, or NaN where there are under `at_least`."""
    count = np.isfinite(samples).sum(axis, keepdims=keepdims)
    return np.where(count >= at_least, np.nansum(samples, axis, keepdims=keepdims) / np.maximum(count, 1), np.nan)
