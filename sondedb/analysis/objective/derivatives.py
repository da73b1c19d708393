"""Area means and horizontal derivatives. Every method comes down to three weights for each point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sondedb.analysis.objective.geometry import RADIUS_M, Domain
from sondedb.errors import SondeError
from sondedb.numerics.types import Bools, Floats, Ints

_WORST_SHAPE = 0.02
"""A fit whose least singular value is a smaller share of its greatest would magnify errors fifty times."""
_MOST_GRID_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Stencil:
    """Sums over the last axis with these weights give the area means of X, dX/dx and dX/dy. NaN: too few points."""

    mean: Floats
    east: Floats
    north: Floats
    curvature: float = 0.0
    """tan(latitude) / R, by which meridians converge; 0 on a plane."""

    def on_sphere(self, latitude: float) -> Self:
        return replace(self, curvature=float(np.tan(np.radians(latitude)) / RADIUS_M))

    @property
    def northward(self) -> Floats:
        """The weight of v in the divergence."""
        return self.north - self.curvature * self.mean

    def average(self, field: Floats) -> Floats:
        return np.asarray((self.mean * field).sum(axis=-1))

    def outflow(self, u: Floats, v: Floats) -> Floats:
        """Each point's share of the divergence: div(V X) is the sum of `outflow * X`."""
        return self.east * u + self.northward * v

    def vorticity(self, u: Floats, v: Floats) -> Floats:
        return np.asarray((self.east * v - self.northward * u).sum(axis=-1))


def polygon(x: Floats, y: Floats) -> Stencil:
    """The line integral along straight sides between vertices in order, either way round.

    With signed area S, a_i = (y_{i+1} - y_{i-1}) / 2S and b_i = -(x_{i+1} - x_{i-1}) / 2S.
    """
    index = np.arange(x.shape[-1])
    return _ring(x, y, np.ones(x.shape, bool), *(np.broadcast_to(np.roll(index, by), x.shape) for by in (1, -1)))


def line_integral(x: Floats, y: Floats, present: Bools) -> Stencil:
    """`polygon` through the points that are present, taken in the order of their angle about their mean."""
    count = present.sum(axis=-1, keepdims=True)
    east, north = (axis - (axis * present).sum(axis=-1, keepdims=True) / np.maximum(count, 1) for axis in (x, y))
    order = np.argsort(np.where(present, np.arctan2(north, east), np.inf), axis=-1, kind="stable")
    rank = np.argsort(order, axis=-1)
    before, after = (np.take_along_axis(order, (rank + by) % np.maximum(count, 1), -1) for by in (-1, 1))
    return _ring(x, y, present, before, after)


def _ring(x: Floats, y: Floats, present: Bools, before: Ints, after: Ints) -> Stencil:
    count = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    x, y = (present * (axis - (axis * present).sum(axis=-1, keepdims=True) / count) for axis in (x, y))
    dx, dy = (present * (np.take_along_axis(axis, after, -1) - np.take_along_axis(axis, before, -1)) for axis in (x, y))
    fans = (x * dy - y * dx) / 2  # the two triangles between a vertex, its neighbours and the mean of all
    area = fans.sum(axis=-1, keepdims=True) / 2
    area = np.where(np.abs(area) > _WORST_SHAPE * (x * x + y * y).max(axis=-1, keepdims=True), area, np.nan)
    return Stencil((fans / area + present / count) / 3, dy / (2 * area), -dx / (2 * area))


def fit(x: Floats, y: Floats, present: Bools, domain: Domain, *, quadratic: bool) -> Stencil:
    """A least-squares surface through the points that are present, averaged over the domain."""
    scale, terms = domain.radius_m, 6 if quadratic else 3
    _, mean_x, mean_y, *_ = moments = domain.moments / scale ** np.array([0, 1, 1, 2, 2, 2])
    east = np.array([0, 1, 0, 2 * mean_x, mean_y, 0]) / scale
    north = np.array([0, 0, 1, 0, mean_x, 2 * mean_y]) / scale
    solver = _solver(_design(x / scale, y / scale, terms), present)
    return Stencil(moments[:terms] @ solver, east[:terms] @ solver, north[:terms] @ solver)


def on_surface(x: Floats, y: Floats, values: Floats, domain: Domain, *, quadratic: bool = False) -> Floats:
    """At every point, the surface fitted to the values that are there."""
    design = _design(x / domain.radius_m, y / domain.radius_m, 6 if quadratic else 3)
    return (design @ (_solver(design, np.isfinite(values)) @ np.nan_to_num(values)[..., None]))[..., 0]


def _design(x: Floats, y: Floats, terms: int) -> Floats:
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y][:terms], axis=-1)


def _solver(design: Floats, present: Bools) -> Floats:
    """The pseudo-inverse, as (term, point); NaN where the points do not determine the surface."""
    used = design * present[..., None]
    transposed = np.swapaxes(used, -1, -2)
    normal = transposed @ used
    eigenvalues = np.linalg.eigvalsh(normal)
    sound = (eigenvalues[..., 0] > _WORST_SHAPE**2 * eigenvalues[..., -1])[..., None, None]
    return np.where(sound, np.linalg.solve(np.where(sound, normal, np.eye(design.shape[-1])), transposed), np.nan)


def regular_grid(domain: Domain, step_m: float) -> tuple[Floats, Floats, Stencil]:
    """The points of a square grid, and centred differences averaged over those inside the domain."""
    if domain.area_m2 / step_m**2 > _MOST_GRID_POINTS:
        raise SondeError(f"grid.step_km = {step_m / 1000:g} puts over {_MOST_GRID_POINTS} points in the domain")
    half = int(np.ceil(2 * domain.radius_m / step_m)) + 1
    offsets = np.arange(-half, half + 1) * step_m
    x, y = np.meshgrid(domain.moments[1] + offsets, domain.moments[2] + offsets, indexing="ij")
    inside = domain.contains(x, y)
    if not inside.any():
        raise SondeError(f"grid.step_km = {step_m / 1000:g} puts no point in the domain")
    mean = inside / inside.sum()
    east, north = ((np.roll(mean, 1, axis) - np.roll(mean, -1, axis)) / (2 * step_m) for axis in (0, 1))
    used = inside | (east != 0) | (north != 0)
    return x[used], y[used], Stencil(mean[used], east[used], north[used])
