"""Cloud classes and dayparts, and the checks of cloud reports."""

from datetime import timedelta

import numpy as np
import pytest

from sondedb import Archive
from sondedb.errors import SondeError
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING, LevelCode
from sondedb.qc.check import Evidence
from sondedb.qc.checks.instruments.cloud import cloud_consistency, cloud_range
from sondedb.qc.clouds.moist_layers import infer_base
from sondedb.qc.clouds.settings import CloudRules
from tests import samples, written
from tests.etl.readers.contract import read
from tests.samples import START, files

MINUTE = timedelta(minutes=1)
CURRENT = """SELECT c.* FROM classification c JOIN sounding s ON s.id = c.sounding_id
    WHERE c.ended_run_id IS NULL ORDER BY s.time"""


def classified(archive, write, skies, rules=None):
    """A launch for each sky, with a report at its nominal time."""
    times = samples.launch_times(len(skies))
    reports = "".join(write(time, sky) for time, sky in zip(times, skies, strict=True))
    archive.load(files(soundings=samples.wyoming_record(len(skies)), **{"109990-99999-2020": reports}))
    archive.classify(rules=rules)
    return archive.sql(CURRENT)


def moist_at(pressure):
    levels = samples.profile()
    levels["td"] = np.where(levels["p"] == pressure, levels["t"] - 0.2, levels["t"] - 20)
    return levels


def test_metar_skies(lite):
    expected = {
        "SKC": "clear",
        "FEW020": "clear",
        "FEW020 BKN250": "high",
        "SCT030": "mixed",
        "SCT030 OVC200": "mixed",
        "BKN030": "broken",
        "FEW010 OVC160": "overcast",  # 4,877 m
        "OVC170": "high",  # 5,182 m
        "CAVOK": "clear",
        "VV001": "unknown",
    }
    found = classified(lite, written.metar, list(expected))
    assert dict(zip(expected, found["cloud_class"], strict=True)) == expected
    assert found["basis"].tolist()[-3:-1] == ["reported", "assumed"]
    assert found["reason"].iloc[-1] == "the sky was obscured"


def test_synop_skies(lite):
    expected = {
        "9 0": "clear",
        "9 7 80002": "high",
        "5 7 82502": "high",  # 2 oktas of stratocumulus under cirrus
        "5 4 84500": "mixed",
        "5 8 8252/": "overcast",  # 2 oktas of stratocumulus under altostratus that hides the rest
        "9 6 86030": "broken",  # Nh is the middle cloud
        "9 6 86030 333 86370": "high",  # the same at 6,000 m
        "5 7 81530 333 81625 87370": "high",
        "5 8 8452/ 333 84625 86460": "overcast",
        "3 8": "overcast",  # a base, but no cloud group
        "/ 9": "unknown",
    }
    found = classified(lite, written.synop, list(expected))
    assert dict(zip(expected, found["cloud_class"], strict=True)) == expected


def test_a_report_that_only_bounds_the_cover_decides_only_if_both_ends_agree(lite):
    found = classified(lite, written.synop, ["5 / 84502", "5 / 81502"])
    assert found["cloud_class"].tolist() == ["mixed", "unknown"]
    assert "leaves the cover too open" in found["reason"].iloc[1]
    lite.load(files(later=written.metar(START + 750 * MINUTE, "FEW020")))
    lite.classify()
    assert lite.sql(CURRENT)["cloud_class"].tolist() == ["mixed", "clear"]


def test_a_missing_base_is_inferred_from_the_moist_layer(lite):
    times = samples.launch_times(4)
    dry = samples.profile() | {"td": np.full(21, np.nan)}
    soundings = "".join(map(samples.wyoming, times, (moist_at(850), moist_at(400), dry, moist_at(850))))
    reports = "".join(map(samples.isd_lite, times, (8, 8, 8, 1)))
    lite.load(files(soundings=soundings, **{"109990-99999-2020": reports}))
    lite.classify()
    found = lite.sql(CURRENT)
    assert found["cloud_class"].tolist() == ["overcast", "high", "unknown", "clear"]
    assert found["basis"].fillna("").tolist() == ["inferred", "inferred", "", "reported"]
    assert found["base_m"][0] == samples.profile()["z"][5] - 110
    assert "no base was reported or inferred" in found["reason"][2]


def test_a_base_is_inferred_from_the_humidity_as_reported_though_a_check_masks_it(lite):
    levels = moist_at(850)
    levels["td"][5] = levels["t"][5] + 5
    lite.load(files(soundings=samples.wyoming(START, levels), **{"109990-99999-2020": samples.isd_lite(START, 8)}))
    lite.qc()
    lite.classify()
    found = lite.sql(CURRENT)
    assert np.isnan(lite.profile(int(found["sounding_id"][0]))["dewpoint_k"][5])
    assert found["base_m"][0] == levels["z"][5] - 110


def test_a_launch_with_no_report_near_it_is_unknown(archive):
    far = samples.asos(START, "OVC010", station="EDYY", position=(50.4, 8.0))  # 44 km
    late = samples.asos(START + 91 * MINUTE, "OVC010")
    archive.load(files(soundings=samples.wyoming(), reports=samples.ASOS_HEADER + far + late))
    archive.classify()
    assert archive.sql(CURRENT)[["cloud_class", "reason"]].to_numpy().tolist() == [
        ["unknown", "no cloud report within 90 minutes and 30 km"]
    ]


def test_a_neighbour_s_report_counts_with_its_offsets(lite):
    report = samples.asos(START + 20 * MINUTE, "OVC010", station="EDYY", position=(50.1, 8.0))
    lite.load(files(soundings=samples.wyoming(), reports=samples.ASOS_HEADER + report))
    lite.classify()
    found = lite.sql(CURRENT).iloc[0]
    assert (found.cloud_class, found.offset_minutes) == ("overcast", 20)
    assert found.distance_km == pytest.approx(11.1, abs=0.05)


def test_a_correction_supersedes_in_any_order_of_loading(new_location):
    def bulletin(mark, cover):
        return {f"{mark}_202001": f"SMDL01 EDZW 010000 {mark}\nAAXX 01001\n10999 42470 {cover}2505=\n".encode()}

    loads = [files(soundings=samples.wyoming()), bulletin("", 8), bulletin("CCB", 4), bulletin("CCA", 1)]
    for order in (loads, loads[::-1]):
        with Archive(new_location()) as archive:
            for contents in order:
                archive.load(contents)
                archive.classify()
            assert archive.sql(CURRENT)["cloud_class"].tolist() == ["mixed"]
            archive.retract("CCB_202001", reason="sent in error")
            archive.classify()
            assert archive.sql(CURRENT)["cloud_class"].tolist() == ["clear"]


def test_conflicting_reports_give_one_class_in_any_order(new_location):
    reports = [files(a=written.metar(START, "OVC010")), files(b=written.metar(START, "SCT010"))]
    classes = set()
    for first, second in (reports, reports[::-1]):
        with Archive(new_location()) as archive:
            archive.load(first | files(soundings=samples.wyoming()) | second)
            archive.classify()
            classes.add(archive.sql(CURRENT)["cloud_class"].item())
    assert len(classes) == 1


def test_the_daypart_follows_the_sun(lite):
    found = classified(lite, written.metar, ["SKC", "SKC"])
    assert found["daypart"].tolist() == ["night", "day"]
    # At 50 N 8 E the sun is due south at 11:31 UTC, at 90 - 50 - 23 degrees on 1 January.
    assert found["sun_elevation_deg"][1] == pytest.approx(17, abs=0.2)


def test_rules_replace_the_classes(lite, tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text('assume_clear = []\n[[classes]]\nname = "cloudy"\ntotal_cover_pct = [50, 100]\n')
    found = classified(lite, written.metar, ["BKN250", "FEW020", "CAVOK"], rules)
    assert found["cloud_class"].tolist() == ["cloudy", "unknown", "unknown"]
    assert "no class in the rules fits" in found["reason"][1]
    lite.classify()
    assert lite.sql(CURRENT)["cloud_class"].tolist() == ["high", "clear", "clear"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("window_minute = 5", "window_minute"), ('[[classes]]\nname = "x"\nlow_cover_pct = [80, 20]', "from 0 to 100")],
)
def test_a_slip_in_the_rules_is_named(lite, tmp_path, text, cause):
    (tmp_path / "rules.toml").write_text(text)
    with pytest.raises(SondeError, match=cause):
        lite.classify(rules=tmp_path / "rules.toml")


def test_a_report_that_fails_its_checks_gives_way(lite):
    reports = files(synop=written.synop(START, "5 0 88500"), metar=written.metar(START + 30 * MINUTE, "OVC020"))
    lite.load(files(soundings=samples.wyoming()) | reports)
    lite.qc()
    lite.classify()
    assert lite.sql(CURRENT)["cloud_class"].tolist() == ["overcast"]


def flags(check, groups):
    reports = read(f"AAXX 05121 10999 {groups}=\n", month="2020-01").batch
    return [(flag.variable, flag.severity) for flag in check(Evidence(reports)).flags]


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ("41565 62712 10100 20100 84572 333 83625 85360", []),
        ("41565 02712 84500", [("sky", "bad")]),
        ("41965 02712 80070", [("sky", "suspect")]),
        ("41565 32712 85500", [("low_oktas", "suspect")]),
        ("41565 32712 333 85625", [("layer_min_oktas", "suspect")]),
        ("41565 32712 83001", [("low_oktas", "suspect")]),
        ("41565 32712 80501", [("low_oktas", "suspect")]),
        ("41965 32712 80000", [("sky", "suspect")]),
        ("41565 32712 333 83605", [("base_m", "suspect")]),
        ("41565 72712 333 83360 85625", [("layer_base_m", "suspect")]),
        ("41565 32712 10100 20120", [("dewpoint_k", "suspect")]),
    ],
)
def test_contradictions_within_a_report(groups, expected):
    assert flags(cloud_consistency, groups) == expected


def test_values_out_of_range():
    assert flags(cloud_range, "41565 62712 10567 21891 36200 40838") == []
    assert flags(cloud_range, "41565 62712 10700 33000") == [("temperature_k", "bad"), ("pressure_hpa", "bad")]
    reports = read("EDZZ 051220Z 25008KT FEW020 BKN900\n", month="2020-01").batch
    assert [(flag.variable, flag.first_level) for flag in cloud_range(Evidence(reports)).flags] == [("layer_base_m", 1)]


def test_tucson_s_launches_are_classified_from_its_reports(tucson):
    with Archive(tucson) as archive:
        found = archive.sql(CURRENT)
    assert (found["cloud_id"].notna() & (found["cloud_class"] != "unknown")).sum() >= 2250
    assert found["reason"].notna().all()


def test_brisbane_fits_at_least_three_classes(lite, data):
    lite.load(data / "brisbane")
    lite.classify()
    lite.create_dataset("brisbane")
    lite.fit("eof", "brisbane", name="by-cloud", by="cloud")
    groups = set(lite.product_data("by-cloud")["group"].values.tolist())
    assert len(groups & {"clear", "high", "mixed", "broken", "overcast"}) >= 3


def test_a_cloud_that_only_the_descent_met_gives_no_base():
    sounding = {
        "elevation_m": 0.0,
        "pressure_hpa": [1000.0, 850, 500, 300, 200, 300, 500, 850],
        "height_m": [0.0, 1500, 5500, 9000, 12_000, 9000, 5500, 1500],
        "temperature_k": [295.0, 285, 260, 230, 220, 230, 260, 285],
        "rh_pct": [30.0, 30, 60, 10, 10, 10, 30, 99],
        "level_code": [LevelCode.SURFACE, 0, 0, 0, 0, *[LevelCode.DESCENT] * 3],
    }
    inferred = infer_base(Batch.from_rows(SOUNDING, [sounding]), CloudRules.model_validate({}))
    assert (inferred.base_m.item(), inferred.has_moist_layer.item()) == (5500, False)
