"""The analysis domain: a polygon on a plane about its centre."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from sondedb.errors import SondeError
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.physics.earth import RADIUS_KM

RADIUS_M = 1000 * RADIUS_KM
_HIGHEST_LATITUDE = 85.0
_RIM = 0.15
"""A station this close to the array's edge, as a share of its radius, is on the edge."""


def wrapped(longitude: Floats, centre: float) -> Floats:
    """The same longitudes, within half a turn of `centre`."""
    return (longitude - centre + 180) % 360 - 180 + centre


@dataclass(frozen=True)
class Plane:
    """The sinusoidal projection, in metres east and north of a centre. It keeps areas."""

    latitude: float
    longitude: float

    @classmethod
    def about(cls, latitude: Floats, longitude: Floats) -> Self:
        east = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
        return cls(float(latitude.mean()), float(east))

    def project(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        east = np.radians(wrapped(longitude, self.longitude) - self.longitude)
        return RADIUS_M * np.cos(np.radians(latitude)) * east, RADIUS_M * np.radians(latitude - self.latitude)

    def locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        latitude = self.latitude + np.degrees(y / RADIUS_M)
        return latitude, self.longitude + np.degrees(x / RADIUS_M / np.cos(np.radians(latitude)))


@dataclass(frozen=True, eq=False)
class Domain:
    plane: Plane
    x: Floats
    y: Floats
    """The corners, counter-clockwise."""

    @classmethod
    def within(cls, latitude: Floats, longitude: Floats) -> Self:
        """From corners in any order. An order whose sides do not cross is kept, so that the polygon may be concave."""
        if np.abs(latitude).max() > _HIGHEST_LATITUDE:
            raise SondeError(f"the array reaches beyond {_HIGHEST_LATITUDE:g}° of latitude, too near the pole")
        plane = Plane.about(latitude, longitude)
        x, y = plane.project(latitude, longitude)
        order = np.sort(np.unique(np.round(x) + 1j * np.round(y), return_index=True)[1])
        if _crosses_itself(x[order], y[order]):
            order = order[around(x[order], y[order])]
        area = _cross(x[order], y[order]).sum() / 2
        if not abs(area) > 1e-3 * (np.ptp(x) ** 2 + np.ptp(y) ** 2):
            raise SondeError("the array encloses no area: it needs three places or more that are not in a line")
        order = order if area > 0 else order[::-1]
        order = np.roll(order, -np.lexsort((x[order], y[order]))[0])
        return cls(plane, x[order], y[order])

    @classmethod
    def enclosing(cls, latitude: Floats, longitude: Floats) -> Self:
        """The polygon through the outer ones of some places."""
        x, y = Plane.about(latitude, longitude).project(latitude, longitude)
        edge = np.flatnonzero(outer(x, y))
        edge = edge[around(x[edge], y[edge])]
        return cls.within(latitude[edge], longitude[edge])

    @property
    def area_m2(self) -> float:
        return float(_cross(self.x, self.y).sum() / 2)

    @cached_property
    def moments(self) -> Floats:
        """The means over the area of 1, x, y, x², xy and y²."""
        x, y, next_x, next_y = self.x, self.y, np.roll(self.x, -1), np.roll(self.y, -1)
        sides = [
            np.full(len(x), 1 / 2),
            (x + next_x) / 6,
            (y + next_y) / 6,
            (x * x + x * next_x + next_x * next_x) / 12,
            (2 * x * y + x * next_y + next_x * y + 2 * next_x * next_y) / 24,
            (y * y + y * next_y + next_y * next_y) / 12,
        ]
        return np.asarray(np.array(sides) @ _cross(x, y) / self.area_m2)

    @property
    def centre(self) -> tuple[float, float]:
        latitude, longitude = self.plane.locate(self.moments[1], self.moments[2])
        return float(latitude), float(wrapped(longitude, 0))

    @property
    def radius_m(self) -> float:
        return float(np.hypot(self.x, self.y).max())

    def contains(self, x: Floats, y: Floats) -> Bools:
        """By the winding number."""
        corners = (self.x + 1j * self.y) - (x + 1j * y)[..., None]
        return np.asarray(np.angle(np.roll(corners, -1, axis=-1) * corners.conj()).sum(axis=-1) > np.pi)

    def near(self, latitude: Floats, longitude: Floats, margin_km: float) -> Bools:
        """Within a margin of the circle that holds the domain."""
        return np.asarray(np.hypot(*self.plane.project(latitude, longitude)) <= self.radius_m + 1000 * margin_km)

    def rim(self, auxiliary: int) -> tuple[Floats, Floats]:
        """The corners, each followed by evenly spaced points on the side to the next."""
        share = np.arange(auxiliary + 1) / (auxiliary + 1)
        x, y = ((axis[:, None] + share * (np.roll(axis, -1) - axis)[:, None]).ravel() for axis in (self.x, self.y))
        return x, y


def around(x: Floats, y: Floats) -> Ints:
    """The order of points by their angle about their mean, counter-clockwise."""
    return np.argsort(np.arctan2(y - y.mean(), x - x.mean()), kind="stable")


def outer(x: Floats, y: Floats) -> Bools:
    """The points on or near the convex hull; all of them if they have none."""
    points = np.column_stack([x, y])
    try:
        sides = ConvexHull(points).equations
    except (QhullError, ValueError):
        return np.ones(len(x), bool)
    depth = -(points @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    inradius = -(points.mean(axis=0) @ sides[:, :2].T + sides[:, 2]).max()
    return np.asarray(depth <= _RIM * inradius)


def _cross(x: Floats, y: Floats) -> Floats:
    return x * np.roll(y, -1) - np.roll(x, -1) * y


def _crosses_itself(x: Floats, y: Floats) -> bool:
    start = x + 1j * y
    end = np.roll(start, -1)
    side = (end - start).conj()[:, None]
    straddles = ((start - start[:, None]) * side).imag * ((end - start[:, None]) * side).imag < -1.0
    np.fill_diagonal(straddles, False)
    apart = np.abs((np.arange(len(x)) - np.arange(len(x))[:, None] + 1) % len(x) - 1) > 1
    return bool((straddles & straddles.T & apart).any())
