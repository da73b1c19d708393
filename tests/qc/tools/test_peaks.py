import numpy as np

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.qc.check import Evidence
from sondedb.qc.tools import derived
from sondedb.qc.tools.peaks import candidates


def test_a_soundings_candidates_do_not_depend_on_the_next_in_its_batch():
    def of_first(*soundings):
        points = candidates(derived.temperature(Evidence(Batch.from_rows(SOUNDING, soundings))), 6.5)
        return points[points < 20].tolist()

    smooth = {"pressure_hpa": 1000 * np.exp(-np.arange(20) / 20), "temperature_k": 290 - 2.0 * np.arange(20)}
    assert of_first(smooth) == of_first(smooth, smooth)
