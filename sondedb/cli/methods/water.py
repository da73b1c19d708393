"""`fit water`, and `retrieve`, which uses its model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sondedb import formatting
from sondedb.cli import output
from sondedb.cli.app import Csv, DatasetName, End, Json, Start, app, open_archive
from sondedb.cli.methods.common import ByNone, Group, MinProfiles, Name, fit, fit_and_print, option, optional_numbers
from sondedb.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from sondedb.archive.settings import RetrievalSettings


@fit.command()
def water(
    context: typer.Context,
    dataset: DatasetName,
    name: Name = None,
    by: ByNone = None,
    levels: Annotated[str | None, option("HPA,HPA,...", "[default: 1000,850,700,500,400,300]")] = None,
    min_profiles: MinProfiles = None,
    json: Json = False,
) -> None:
    """Estimators of the humidity profile from precipitable water, after Lipton et al. (1983)."""
    settings = {"by": by, "levels_hpa": optional_numbers("--levels", levels), "min_profiles": min_profiles}
    fit_and_print(context, "water", settings)


@app.command()
def retrieve(
    context: typer.Context,
    pw: Annotated[float | None, option("MM", "Precipitable water.")] = None,
    model: Annotated[str | None, option("PRODUCT", "A product of `fit water`.")] = None,
    lat: Annotated[float | None, option("DEG", "For the published tables: degrees north.")] = None,
    day: Annotated[str | None, option("D", "For the published tables: the day of the year, or a date.")] = None,
    method: Annotated[
        str | None, option("regression|lipton|smith", "[default: regression with a model, else lipton]")
    ] = None,
    group: Group = "all",
    surface_mixing_ratio: Annotated[float | None, option("G/KG", "The humidity at the ground.")] = None,
    surface_dewpoint: Annotated[float | None, option("K", "The same, as a dew point.")] = None,
    surface_pressure: Annotated[float | None, option("HPA", "[default: the model's mean, else 1000]")] = None,
    exponent: Annotated[float | None, option("X", "Of Smith's power law, without a model.")] = None,
    station: Annotated[str | None, option("ID", "In place of --pw, this station's stored column water.")] = None,
    instrument: Annotated[str | None, option("mwr|gnss", "Only this part of the series.")] = None,
    start: Start = None,
    end: End = None,
    out: Annotated[Path | None, option("FILE", "For a series: ends in .nc, .csv or .parquet.")] = None,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """Estimate the humidity profile from precipitable water, or from a stored MWR or GNSS series."""
    settings: RetrievalSettings = {
        "latitude": lat,
        "day": day,
        "method": method,
        "group": group,
        "surface_mixing_ratio_g_kg": surface_mixing_ratio,
        "surface_dewpoint_k": surface_dewpoint,
        "surface_hpa": surface_pressure,
        "exponent": exponent,
    }
    if station is None:
        if instrument or start or end or out:
            raise UsageError("--instrument, --from, --to and --out are for a series: give its --station")
        profile = _one_profile(context, pw, model, settings)
        output.print_table(profile if json or csv else profile.round(2), as_json=json, as_csv=csv)
        return
    if csv:
        raise UsageError("--csv is for one profile: for a series, give --out FILE.csv")
    if pw is not None:
        raise UsageError("a series brings its own precipitable water: give --pw or --station, not both")
    if out is None:
        raise UsageError("a series needs --out")
    series = open_archive(context).retrieve_series(
        station, model=model, start=start, end=end, instrument=instrument, file=out, **settings
    )
    if json:
        output.print_json({"file": out, "profiles": series.sizes["profile"]})
    else:
        print(f"Wrote {formatting.count(series.sizes['profile'], 'profile')} to {out}.")


def _one_profile(
    context: typer.Context, pw_mm: float | None, model: str | None, settings: "RetrievalSettings"
) -> "pd.DataFrame":
    """The published tables need no archive, so without a model none is opened or created."""
    from sondedb.workflows import models

    if model:
        return open_archive(context).retrieve(pw_mm, model=model, **settings)
    return models.retrieve(pw_mm, None, settings)
