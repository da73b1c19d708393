import shutil

import numpy as np
import pytest

from sondedb import Archive
from tests.objective import arrays

HOURS = list(range(0, 36, 3))


def weather(x_km, y_km, pressure, hours):
    spreading = 0.004 * np.cos(np.pi * (1000 - pressure) / 900) * np.sin(hours / 5)
    return 5 + spreading * x_km + np.cos(hours / 7), 2 + spreading * y_km


@pytest.fixture(scope="session")
def _campaign(tmp_path_factory):
    path = tmp_path_factory.mktemp("array") / "campaign.sqlite"
    with Archive(path) as archive:
        arrays.load(archive, arrays.soundings(hours=HOURS, wind=weather, noise=1.0), arrays.surface(HOURS))
    return path


@pytest.fixture
def campaign(_campaign, tmp_path):
    """Twelve noisy launches from six stations, with the surface series that every constraint needs."""
    with Archive(shutil.copy(_campaign, tmp_path)) as archive:
        yield archive
