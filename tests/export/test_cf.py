"""Every kind of netCDF export, before the CF checker."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sondedb.analysis.method import BUILT_IN
from sondedb.export import formats
from tests import samples
from tests.export.conventions import CF, findings


@pytest.mark.slow
def test_every_kind_of_export_passes_the_checker(demo, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    for method in ("wind", "water", "scorecard"):
        demo.fit(method, "demo")
    demo.homogenize("demo-record", "night", name="even")
    products = demo.products()
    assert set(products["method"]) == set(BUILT_IN)

    for name in ["demo", "demo-humidity-lag", *products["name"].unique()]:
        demo.export(name, folder / f"{name}.nc")
    demo.export("demo", folder / "levels.nc", levels="standard")
    for model in ("demo-eof", "demo-wind"):
        demo.synthesize_to(folder / f"from-{model}.nc", model, 3)
    formats.write(demo.jacobian("demo-humidity", channel="abi8", zenith_deg=40), folder / "jacobian.nc")
    demo.retrieve_series(demo.holdings().query("kind == 'water'")["station"].iloc[0], file=folder / "retrieved.nc")

    errors = {path.name: findings(path, CF) for path in folder.iterdir()}
    assert {name: found for name, found in errors.items() if found} == {}


def test_the_checker_sees_what_a_plain_write_gets_wrong(tmp_path):
    flag = xr.Variable("group", np.array([0, 1], np.int8), {"flag_values": [0, 1], "flag_meanings": "no yes"})
    data = xr.Dataset({"kept": flag}, {"group": ["all", "clear/día"], "percentile": [5.0, 95.0]})
    data.to_netcdf(tmp_path / "plain.nc")
    said = " ".join(findings(tmp_path / "plain.nc", CF))
    assert all(fault in said for fault in ("_FillValue", "flag_values", "long_name"))

    formats.write(data, tmp_path / "ours.nc")
    assert findings(tmp_path / "ours.nc", CF) == []
    assert xr.load_dataset(tmp_path / "ours.nc")["kept"].sel(group="clear/día") == 1


def test_every_level_has_a_vertical_coordinate_even_where_its_pressure_is_masked(lite):
    lite.load(samples.files(one=samples.wyoming()))
    lite.review(1, "reject", reason="stuck", variable="pressure", layer=(700, 500))
    lite.create_dataset("d")
    data = lite.profiles("d")
    assert data["pressure"].isnull().any()
    assert data["level"].values.tolist() == list(range(len(samples.PRESSURES)))
    assert data["level"].attrs["axis"] == "Z"


def test_a_level_has_one_number_in_every_format_though_heights_follow_the_pressures(lite, tmp_path):
    rows = ["1000,110,10", "850,1450,2", "500,5600,-20", ",900,", ",3000,"]
    table = "station,time,pressure [hPa],height [m],temperature [°C],wind_speed [m/s]\n"
    table += "".join(f"A,2020-01-13 12:00,{row},5\n" for row in rows)
    lite.load(samples.files(one=table))
    lite.create_dataset("d")
    lite.export("d", tmp_path / "d.csv")
    as_table, as_netcdf = pd.read_csv(tmp_path / "d.csv"), lite.profiles("d")
    assert as_table["height_m"].tolist() == as_netcdf["height"].values.tolist() == [110, 1450, 5600, 900, 3000]
    assert as_table["level"].tolist() == as_netcdf["level"].values.tolist() == [0, 1, 2, 3, 4]
