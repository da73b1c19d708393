"""Datasets and products as CF netCDF, CSV or Parquet."""

import json
import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondedb.errors import UsageError
from sondedb.export import cf, dephy
from sondedb.export.spreadsheet import csv_text
from sondedb.files import atomic_write, check_writable
from sondedb.observations import descents
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import VARIABLES as JUDGED
from sondedb.observations.variables import VARIABLES
from sondedb.results.datasets import Dataset
from sondedb.results.products import ROW_PER
from sondedb.store import Database, products, results
from sondedb.store.results import Version

log = logging.getLogger(__name__)

NETCDF = (".nc", ".nc4", ".cdf")
_NETCDF_ONLY = "sondedb_netcdf_only"
"""A product's attribute that names the dimensions whose arrays would swamp a table."""
_ALWAYS = list(chain.from_iterable(JUDGED.values()))
"""The arrays that every export of a dataset has, even if no member has a value in them."""
_LABELS = ("station", "status", "cloud_class", "class_basis", "daypart")
_TEXTS = {
    "station": "code of the station",
    "status": "what the checks and reviews made of the sounding",
    "cloud_class": "cloud class of the launch",
    "class_basis": "whether the cloud class was reported, inferred or assumed",
    "daypart": "day or night at the launch",
    "serial": "serial number of the sonde",
    "sonde_type": "type of the sonde",
    "platform": "what the sonde was released from",
}
_LEVEL = {
    "long_name": "position of the level in its profile, counted from 0",
    "units": "1",
    "axis": "Z",
    "positive": "up",
    "comment": "The one vertical coordinate that every level has: its pressure or height may be missing or masked. "
    "Levels run upward, but those with only a height may follow all the pressure levels, as in IGRA.",
}
_PER_SOUNDING = ("latitude", "longitude", "elevation_m")


def export(database: Database, reference: str, path: Path, *, as_dephy: bool = False) -> Version:
    """Write a dataset or product in the format of the path's suffix. One version always gives the same file."""
    check_suffix(path)
    check_writable(path)
    with database.read() as connection:
        version = results.find(connection, reference)
    if as_dephy:
        _write_dephy(database, version, path)
    elif version.kind == "product":
        write(product_data(database, version), path)
    elif path.suffix.lower() in NETCDF:
        write(dataset_data(Dataset(database, version)), path)
    else:
        ascents = map(descents.dropped, Dataset(database, version).pieces(_ALWAYS))
        write_tables(map(level_table, ascents), path)
    return version


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (*NETCDF, ".csv", ".parquet"):
        raise UsageError(f"{path.name}: the suffix gives the format, and must be .nc, .csv or .parquet")


def product_data(database: Database, version: Version) -> xr.Dataset:
    """A product's arrays, with its provenance as attributes."""
    with database.read() as connection:
        details = products.stored(connection, version.id)
        data = products.data(connection, version.id)
        sources = []
        for source in products.inputs(connection, version.id):
            name = str(results.by_id(connection, source.result_id)) if source.result_id else source.query
            sources.append({"name": name, "hash": source.hash})
    provenance = {
        "sondedb_method": details.method,
        "sondedb_parameters": json.dumps(details.parameters),
        "sondedb_inputs": json.dumps(sources),
    }
    return data.assign_attrs(version_attributes(version) | provenance)


def dataset_data(dataset: Dataset) -> xr.Dataset:
    """The members as CF profiles in a contiguous ragged array: `row_size` gives each one's number of levels."""
    soundings = descents.dropped(dataset.soundings())
    variables = profile_variables(soundings)
    counting = {"long_name": "number of levels in the profile", "sample_dimension": "obs"}
    variables["row_size"] = ("profile", soundings.ragged.lengths.astype(np.int32), counting)
    variables["level"] = ("obs", soundings.ragged.position.astype(np.int32), _LEVEL)
    for name, variable in VARIABLES.items():
        if name in soundings.arrays or name in _ALWAYS:
            variables[variable.export_name] = ("obs", soundings[name].astype(np.float32), variable.attributes)
    attributes = {"title": f"Soundings of {dataset.version}, with bad values masked", "featureType": "profile"}
    data = xr.Dataset(variables, attrs=attributes | version_attributes(dataset.version))
    return data.set_coords(["time", "latitude", "longitude", "level", "pressure"])


def profile_variables(soundings: Batch) -> dict[str, Any]:
    """The variables on `profile` that say which launch each member is, and how it was judged."""
    identifying = {"long_name": "id of the sounding in its archive", "cf_role": "profile_id"}
    variables: dict[str, Any] = {
        "sounding_id": ("profile", soundings.records["id"].to_numpy(np.int32), identifying),
        "time": (
            "profile",
            soundings.times(),
            {"standard_name": "time", "long_name": "nominal time, else launch time"},
        ),
        "launch_time": ("profile", soundings.times("launch_time"), {"long_name": "launch time"}),
    }
    for name, meaning in _TEXTS.items():
        variables[name] = ("profile", np.array([text or "" for text in soundings.texts(name)]), {"long_name": meaning})
    for name in _PER_SOUNDING:
        variables[VARIABLES[name].export_name] = ("profile", soundings.numbers(name), VARIABLES[name].attributes)
    return variables


def level_table(soundings: Batch) -> pd.DataFrame:
    """A row per level."""
    fields = soundings.records[["id", "station", "time", *_LABELS[1:], *_PER_SOUNDING]]
    fields = fields.rename(columns={"id": "sounding_id"}).astype(dict.fromkeys(_LABELS, "str"))
    fields_by_level = fields.take(soundings.ragged.owner).reset_index(drop=True)
    arrays = {name: soundings[name].astype(np.float32) for name in _ALWAYS}
    return fields_by_level.assign(level=soundings.ragged.position, **arrays)


def write(data: xr.Dataset, path: Path, *, compress: bool = False) -> None:
    """As netCDF; or as one long table with a row per value, and columns `variable`, the dimensions and `value`.

    Arrays with a value per sounding (`ROW_PER`) make a table with a row per sounding instead. `compress` is for
    netCDF.
    """
    if path.suffix.lower() in NETCDF:
        _write_netcdf(data, path, compress)
    elif ROW_PER in data.attrs:
        columns = [*data.coords, *data.data_vars]
        write_tables([data.to_dataframe()[columns]], path)
    else:
        _write_long_table(data, path)


def _write_long_table(data: xr.Dataset, path: Path) -> None:
    bulky = [name for name in data.attrs.get(_NETCDF_ONLY, "").split() if name in data.dims]
    if bulky:
        log.warning("%s leaves out the arrays by %s, which a netCDF export has", path.name, " and by ".join(bulky))
        data = data.drop_dims(bulky)
    write_tables([pd.concat(_long_tables(data), ignore_index=True)], path)


def _write_netcdf(data: xr.Dataset, path: Path, compress: bool) -> None:
    with atomic_write(path) as draft:
        cf.described(data).to_netcdf(draft, engine="netcdf4", encoding=cf.encoding(data, compress=compress))


def write_tables(tables: Iterable[pd.DataFrame], path: Path) -> None:
    """Tables with the same columns, one after another, as CSV or Parquet."""
    with atomic_write(path) as draft:
        if path.suffix.lower() == ".csv":
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(csv_text(table, header=number == 0) for number, table in enumerate(tables))
            return
        import pyarrow as pa
        from pyarrow import parquet

        parts = (pa.Table.from_pandas(table, preserve_index=False) for table in tables)
        first = next(parts)
        with parquet.ParquetWriter(draft, first.schema) as writer:
            writer.write_table(first)
            for part in parts:
                writer.write_table(part)


def _write_dephy(database: Database, version: Version, path: Path) -> None:
    data = product_data(database, version) if version.kind == "product" else xr.Dataset()
    if data.attrs.get("sondedb_method") != "analysis":
        raise UsageError(f"{version} is not an objective analysis, which alone can be written as DEPHY forcing")
    check_dephy_suffix(path)
    dephy.write(data, version.created_by, path)


def check_dephy_suffix(path: Path) -> None:
    if path.suffix.lower() not in NETCDF:
        raise UsageError(f"{path.name}: DEPHY forcing is netCDF, so the suffix must be .nc")


def _long_tables(data: xr.Dataset) -> Iterator[pd.DataFrame]:
    """An empty table that sets the order of the columns, then a table for each array."""
    yield pd.DataFrame(columns=["variable", *map(str, data.sizes), "value", "units"]).astype({"value": float})
    for name, array in data.data_vars.items():
        values = array.reset_coords(drop=True)
        if array.dtype.kind in "fiub":
            values = values.astype(float).rename("value")
        else:
            values = values.astype(str).rename("text")
        table = values.to_dataframe().reset_index() if array.ndim else pd.DataFrame({values.name: [values.item()]})
        # Plain integers would turn into floats beside the rows of arrays that lack the dimension.
        nullable = {dimension: "Int64" for dimension in array.dims if table[dimension].dtype.kind == "i"}
        yield table.astype(nullable).assign(variable=name, units=array.attrs.get("units"))


def version_attributes(version: Version) -> dict[str, str]:
    history = f"{version.created_at.isoformat()}Z made by {version.created_by} with sondedb {version.software}"
    return {
        "Conventions": cf.CONVENTIONS,
        "history": history,
        "sondedb_name": str(version),
        "sondedb_hash": version.hash,
    }
