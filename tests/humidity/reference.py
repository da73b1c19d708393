"""The CRTM reference profiles as a batch of soundings."""

import pandas as pd

from sondedb.numerics.ragged import Ragged
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING


def crtm(folder):
    """The soundings, and a table of brightness temperatures by channel for each zenith angle, in their order."""
    levels, answers = pd.read_csv(folder / "profiles.csv.gz"), pd.read_csv(folder / "brightness_temperatures.csv")
    lengths = levels.groupby("profile", sort=False).size()
    names = {"pressure_hpa": "pressure_hPa", "temperature_k": "temperature_K", "rh_pct": "rh_water_pct"}
    arrays = {name: levels[column].to_numpy() for name, column in names.items()}
    soundings = Batch(SOUNDING, pd.DataFrame({"name": lengths.index}), Ragged.of_lengths(lengths.to_numpy()), arrays)
    return soundings, {
        zenith: rows.set_index("profile").loc[lengths.index] for zenith, rows in answers.groupby("zenith_deg")
    }
