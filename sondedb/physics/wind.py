"""Wind as components and as speed with the direction it blows from."""

import numpy as np

from sondedb.numerics.types import Floats

KNOT_MS = 1852 / 3600


def components(speed_ms: Floats, direction_deg: Floats) -> tuple[Floats, Floats]:
    """Eastward and northward wind. A calm needs no direction."""
    angle = np.radians(np.where(speed_ms == 0, 0.0, direction_deg))
    return -speed_ms * np.sin(angle), -speed_ms * np.cos(angle)


def speed_and_direction(u_ms: Floats, v_ms: Floats) -> tuple[Floats, Floats]:
    """The direction is in [0, 360), and 0 in a calm."""
    speed = np.hypot(u_ms, v_ms)
    return speed, np.where(speed == 0, 0.0, np.round(np.degrees(np.arctan2(-u_ms, -v_ms)), 9) % 360)
