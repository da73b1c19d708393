"""Linear interpolation of many profiles at once. It never extrapolates and never bridges more than it is told to."""

import numpy as np

from sondedb.numerics.ragged import Ragged, keyed, pick
from sondedb.numerics.types import Floats


def interpolate(ragged: Ragged, x: Floats, y: Floats, targets: Floats, *, max_gap: float = np.inf) -> Floats:
    """`y` at `targets` along a rising `x`, as an array of (row, target).

    `targets` is one grid for all rows, or one per row. Elements that lack `x` or `y` are skipped, and so are those
    whose `x` does not pass every earlier one: repeated levels, small reversals and a descent add nothing. The result
    is NaN outside a row's range and between elements more than `max_gap` apart.
    """
    keep = ragged.rising(np.where(np.isfinite(y), x, np.nan))
    owner, x, y = ragged.owner[keep], x[keep], y[keep]
    rows = np.arange(len(ragged))[:, None]
    wanted = keyed(rows, np.where(np.isnan(targets), np.inf, targets))
    if not len(x):
        return np.full(wanted.shape, np.nan)
    upper = np.minimum(np.searchsorted(keyed(owner, x), wanted), len(x) - 1)
    lower = np.where(x[upper] == targets, upper, np.maximum(upper - 1, 0))
    span = x[upper] - x[lower]
    inside = (owner[lower] == rows) & (owner[upper] == rows) & (x[lower] <= targets) & (targets <= x[upper])
    weight = (targets - x[lower]) / np.where(span > 0, span, 1.0)
    return np.where(inside & (span <= max_gap), y[lower] + weight * (y[upper] - y[lower]), np.nan)


def fill(ragged: Ragged, x: Floats, y: Floats, *, hold_ends: bool = False) -> Floats:
    """`y` with its holes filled linearly in `x` from the known values on either side.

    With `hold_ends`, a hole that has a known value on one side only takes that value.
    """
    known = np.isfinite(x) & np.isfinite(y)
    before, after = ragged.previous(known), ragged.following(known)
    x0, y0, x1, y1 = pick(x, before), pick(y, before), pick(x, after), pick(y, after)
    filled = y0 + np.clip((x - x0) / np.where(x1 == x0, 1.0, x1 - x0), 0, 1) * (y1 - y0)
    if hold_ends:
        filled = np.where(before < 0, y1, np.where(after < 0, y0, filled))
    return np.where(np.isfinite(y), y, filled)
