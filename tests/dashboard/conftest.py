"""Small archives, and a way to open a page on one."""

import shutil
from functools import partial

import pytest

from sondedb import Archive
from tests import samples
from tests.dashboard import driving


@pytest.fixture
def open_page(monkeypatch):
    """`open_page(location, "audit", read_only=False, sounding=3)`: further keywords are query parameters."""
    return partial(driving.open_page, monkeypatch)


@pytest.fixture
def empty(new_location):
    return new_location()


@pytest.fixture
def single(new_location):
    """One sounding, frozen as `one`."""
    with Archive(new_location()) as archive:
        archive.curate(samples.files(one=samples.wyoming()), name="one")
        return archive.location


@pytest.fixture(scope="session")
def _curated(tmp_path_factory):
    path, times = tmp_path_factory.mktemp("curated") / "curated.sqlite", samples.launch_times(80)
    skies = "".join(samples.asos(time, "OVC010" if time.day % 2 else "CAVOK") for time in times)
    profiles = [samples.profile(seed) for seed in range(80)]
    profiles[10]["t"][8] = 75.0
    profiles[20]["t"][1:] += 90.0
    profiles[30]["t"][5] = 80.0
    soundings = "".join(map(samples.wyoming, times, profiles))
    with Archive(path) as archive:
        archive.curate(samples.files(soundings=soundings, metars=samples.ASOS_HEADER + skies), name="w")
    return path


@pytest.fixture
def curated(_curated, tmp_path):
    """80 soundings with cloud reports, `w` and `w-eof`. The 11th and 31st have a bad level; the 21st is rejected."""
    return shutil.copy(_curated, tmp_path)
