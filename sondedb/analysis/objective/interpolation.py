"""From sites to analysis points in four dimensions: Barnes, Cressman, statistical interpolation and Ooyama's variant.

The weights depend on positions and times alone, so they are worked out once, and serve every member of an ensemble.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from sondedb.analysis.objective.background import Background
from sondedb.analysis.objective.config import Interpolation
from sondedb.analysis.objective.fields import Axes, Q
from sondedb.analysis.objective.upper_air import Places
from sondedb.errors import SondeError
from sondedb.numerics.eof import decompose
from sondedb.numerics.robust import known_mean
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.physics.earth import RADIUS_KM

_TAIL = 1.5
"""Barnes weights are cut off this many length scales beyond the reach."""
_DRIEST = 1e-9
_FEWEST_TIMES = 10
_RIDGE = 1e-3
"""Of the mean variance, added to the diagonal of a covariance: sites that share a place would make it singular."""
_MOST_WEIGHTS = 150_000_000


class Kernel:
    """Weighted means of the values at `sites`, about each of `targets` (eqs. 3 and 4)."""

    def __init__(self, targets: Places, sites: Places, axes: Axes, settings: Interpolation) -> None:
        self._shape, self._settings = targets.hours.shape, settings
        self._cressman = settings.scheme == "cressman"
        vertical = ((axes.levels_hpa[:, None] - axes.levels_hpa) / settings.length_hpa) ** 2
        # A Gaussian is a product, so Barnes's weights in pressure apply after those in the other three dimensions.
        self._vertical = None if self._cressman else np.exp(-vertical) * (vertical < (settings.reach + _TAIL) ** 2)
        limit = 1.0 if self._cressman else settings.reach + _TAIL
        shifts = np.flatnonzero(vertical[0] < 1) if self._cressman else np.zeros(1, np.int64)
        self._matrix = sparse.csr_array((targets.hours.size, sites.hours.size))
        for rows, columns, squared in _neighbours(targets, sites, axes, settings, limit, np.union1d(-shifts, shifts)):
            weights = (1 - squared) / (1 + squared) if self._cressman else np.exp(-squared)
            self._matrix += sparse.csr_array((weights, (rows, columns)), shape=self._matrix.shape)
            if self._matrix.nnz > _MOST_WEIGHTS:
                raise SondeError("the interpolation would not fit in memory: shorten its length scales or the period")

    def mean(self, values: Floats) -> Floats:
        """For fields stacked on a first axis. NaN where nothing is near."""
        known = np.isfinite(values)
        weight = self._sum(self._matrix, known.astype(float))
        weight[weight < (0 if self._cressman else np.exp(-(self._settings.reach**2)))] = 0
        if self._settings.divide_by == "count":
            weight = self._sum(self._matrix.sign(), known.astype(float))
        return ratio(self._sum(self._matrix, np.where(known, values, 0.0)), weight)

    def _sum(self, matrix: sparse.csr_array, values: Floats) -> Floats:
        total = (matrix @ values.reshape(len(values), -1).T).T.reshape(len(values), *self._shape)
        return np.asarray(total if self._vertical is None else self._vertical @ total)


def _neighbours(
    targets: Places, sites: Places, axes: Axes, settings: Interpolation, limit: float, level_shifts: Ints
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Flat indices of the targets and values under `limit` length scales apart, and the squares of those distances."""
    here, there = (_cartesian(places) / settings.length_km for places in (targets, sites))
    centres = [axis.mean(axis=(1, 2)) for axis in (here, there)]
    spreads = [
        np.linalg.norm(axis - centre[:, None, None], axis=0).max(axis=(0, 1))
        for axis, centre in zip((here, there), centres, strict=True)
    ]
    apart = np.linalg.norm(centres[0][:, :, None] - centres[1][:, None], axis=0)
    target, site = np.nonzero(apart - spreads[0][:, None] - spreads[1] < limit)
    here, there = here[..., target], there[..., site]
    when, then = targets.hours[..., target] / settings.length_hours, sites.hours[..., site] / settings.length_hours
    rows, columns = (
        np.arange(places.hours.size, dtype=np.int32).reshape(places.hours.shape)[..., index]
        for places, index in ((targets, target), (sites, site))
    )
    lag = sum(np.abs(places.hours - axes.hours[:, None, None]).max(initial=0) for places in (targets, sites))
    steps = min(int((limit * settings.length_hours + lag) / axes.step_hours), len(axes.times) - 1)
    for level_shift in level_shifts:
        vertical = ((axes.levels_hpa[abs(level_shift)] - axes.levels_hpa[0]) / settings.length_hpa) ** 2
        levels = _overlap(len(axes.levels_hpa), level_shift)
        for time_shift in range(-steps, steps + 1):
            own, other = zip(_overlap(len(axes.times), time_shift), levels, strict=True)
            squared = ((here[:, *own] - there[:, *other]) ** 2).sum(axis=0) + (when[own] - then[other]) ** 2 + vertical
            near = squared < limit**2
            yield rows[own][near], columns[other][near], squared[near]


def _overlap(size: int, shift: int) -> tuple[slice, slice]:
    return slice(max(-shift, 0), size - max(shift, 0)), slice(max(shift, 0), size - max(-shift, 0))


def _cartesian(places: Places) -> Floats:
    """In km from the earth's centre. Within an array, a chord is as long as its arc."""
    north, east = np.radians(places.latitude), np.radians(places.longitude)
    return np.asarray(RADIUS_KM * np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]))


class Successive:
    """Repeated corrections of a background (eqs. 1 and 2), or of the mean profile where there is none."""

    def __init__(
        self, targets: Places, sites: Places, axes: Axes, settings: Interpolation, background: Background | None
    ) -> None:
        self._passes = settings.passes
        self._to_targets = Kernel(targets, sites, axes, settings)
        self._to_sites = Kernel(sites, sites, axes, settings) if settings.passes > 1 else None
        self._background = background and (background.at(targets), background.at(sites))

    def __call__(self, values: Floats) -> tuple[Floats, Bools]:
        """The state at the targets, and where it is the background alone. It is NaN where there is not even that."""
        alone = np.zeros(1, bool)
        state: Floats | None = None
        if self._background:
            at_targets, at_sites = self._background
            correction = self._correction(values - at_sites)
            state, alone = at_targets + np.nan_to_num(correction), np.isnan(correction) & np.isfinite(at_targets)
            if np.isfinite(state).all():
                return state, alone
        # Weights that span levels would otherwise flatten the profile at its ends.
        profile = known_mean(values, (1, 3), keepdims=True)
        # Humidity spans powers of ten, so its departures are relative.
        scale = np.ones_like(profile)
        scale[Q] = np.maximum(profile[Q], _DRIEST)
        plain = profile + scale * self._correction((values - profile) / scale)
        return plain if state is None else np.where(np.isnan(state), plain, state), alone

    def _correction(self, departure: Floats) -> Floats:
        total = departure
        for _ in range(self._passes - 1):
            assert self._to_sites
            departure = departure - self._to_sites.mean(departure)
            total = total + departure
        return self._to_targets.mean(total)


class Statistical:
    """Weights from covariances over time (eqs. 6 and 7), for which a Barnes analysis stands in for the truth.

    Ooyama's variant smooths that truth over a box of nine points, and keeps only the observations' leading EOFs.
    """

    def __init__(
        self, targets: Places, sites: Places, axes: Axes, settings: Interpolation, background: Background | None
    ) -> None:
        if len(axes.times) < _FEWEST_TIMES:
            raise SondeError(
                f"the {settings.scheme} scheme takes its covariances over time: it needs {_FEWEST_TIMES} analysis "
                f"times or more, and there are {len(axes.times)}"
            )
        ooyama = settings.scheme == "ooyama"
        self._variance, self._box = (settings.eof_variance, 9) if ooyama else (1.0, 1)
        box = _boxes(targets, settings.length_km / 2) if ooyama else targets
        self._truth = Successive(box, sites, axes, settings, background)
        self._at_sites = Successive(sites, sites, axes, settings, background)

    def __call__(self, values: Floats) -> tuple[Floats, Bools]:
        boxes, alone = self._truth(values)
        boxes = boxes.reshape(*boxes.shape[:-1], self._box, -1)
        truth, alone = (
            np.where(np.isnan(boxes[..., 0, :]), np.nan, known_mean(boxes, -2)),
            alone[..., : boxes.shape[-1]],
        )
        complete = np.where(np.isnan(values), self._at_sites(values)[0], values)
        state = np.empty_like(truth)
        for variable, level in np.ndindex(len(values), values.shape[2]):
            here = np.s_[variable, :, level]
            state[here] = statistical(complete[here], np.isfinite(values[here]), truth[here], self._variance)
        return np.where(alone, truth, state), alone


def statistical(values: Floats, observed: Bools, truth: Floats, variance: float = 1.0) -> Floats:
    """Solve M w = P at each time, for the sites observed then. Arrays are (time, place), with gaps in `values` filled.

    With `variance` under 1, the observations are first cut to the EOFs that explain that share of theirs.
    """
    used = observed.any(axis=0)
    departure, observed = np.nan_to_num(values - known_mean(values, 0))[:, used], observed[:, used]
    usual = known_mean(truth, 0)
    among, with_truth = departure.T @ departure, departure.T @ np.nan_to_num(truth - usual)
    if not among.any():
        return truth
    if variance < 1:
        eofs = decompose(departure)
        kept = np.searchsorted(np.cumsum(eofs.eigenvalues) / eofs.eigenvalues.sum(), variance) + 1
        departure = eofs.reconstruct(eofs.project(departure)[:, :kept])
    ridge = _RIDGE * among.diagonal().mean() * np.eye(len(among))
    matrices = among * (observed[:, :, None] & observed[:, None, :]) + ridge
    solved = np.linalg.solve(matrices, (departure * observed)[..., None])[..., 0]
    return np.where(np.isnan(truth) | ~observed.any(axis=1, keepdims=True), truth, usual + solved @ with_truth)


def _boxes(places: Places, step_km: float) -> Places:
    """Each place, and then its eight neighbours."""
    step = np.degrees(step_km / RADIUS_KM)
    shifts = [(north * step, east * step) for north in (0, -1, 1) for east in (0, -1, 1)]
    stretch = 1 / np.cos(np.radians(places.latitude))
    return replace(
        places,
        latitude=np.concatenate([places.latitude + north for north, _ in shifts], axis=-1),
        longitude=np.concatenate([places.longitude + east * stretch for _, east in shifts], axis=-1),
        hours=np.tile(places.hours, len(shifts)),
    )


Scheme: TypeAlias = Successive | Statistical


def scheme(
    targets: Places, sites: Places, axes: Axes, settings: Interpolation, background: Background | None
) -> Scheme:
    kind = Successive if settings.scheme in ("barnes", "cressman") else Statistical
    return kind(targets, sites, axes, settings, background)
