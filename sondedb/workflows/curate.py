"""The main job: load, check, classify, freeze a dataset, fit its EOF model, write the report."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sondedb.analysis import datasets, products
from sondedb.analysis.selection import Selection
from sondedb.errors import SondeError, TooFewProfiles
from sondedb.etl import loader
from sondedb.etl.reading import Options
from sondedb.etl.sources import Source
from sondedb.progress import Progress, silent
from sondedb.qc import reviews, runs
from sondedb.qc.checking import Checking
from sondedb.qc.classifying import Classifying
from sondedb.qc.rules import RulesText
from sondedb.report.files import check_writable
from sondedb.store import Database, loads, results, stations
from sondedb.store.results import Version

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Curated:
    files: list[loader.Outcome]
    dataset: Version
    product: Version | None
    """None if the dataset is too small for a model."""


def load(
    database: Database,
    sources: Sequence[Source],
    options: Options,
    *,
    format_name: str | None = None,
    progress: Progress = silent,
) -> list[loader.Outcome]:
    outcomes = loader.load(database, sources, options, format_name=format_name, progress=progress)
    reviews.settle_loaded(database)
    return outcomes


def curate(
    database: Database,
    sources: Sequence[Source],
    name: str,
    selection: Selection,
    *,
    options: Options,
    qc_rules: RulesText | None = None,
    cloud_rules: RulesText | None = None,
    report: Path | None = None,
    progress: Progress = silent,
) -> Curated:
    """Without rules, each station keeps those it was last judged by. Without a station in the selection, the dataset
    is of the stations whose soundings are in the files."""
    _check_arguments(database, name, report, qc_rules, cloud_rules)
    files = load(database, sources, options, progress=progress)
    runs.run(database, Checking, qc_rules, keep_rules=True, progress=progress)
    runs.run(database, Classifying, cloud_rules, keep_rules=True, progress=progress)
    if not selection.station:
        selection = selection.model_copy(update={"station": _stations_in(database, files)})
    if len(selection.station) > 1:
        log.warning("%s mixes %d stations; give --station for the climatology of one", name, len(selection.station))
    dataset, _ = datasets.create(database, name, selection)
    try:
        product, _ = products.make(database, "eof", str(dataset), None, {})
    except TooFewProfiles as reason:
        log.warning("no EOF model: %s", reason)
        product = None
    if report:
        from sondedb.report.html import write_report

        write_report(database, str(dataset), report)
    return Curated(files, dataset, product)


def _check_arguments(
    database: Database, name: str, report: Path | None, qc: RulesText | None, cloud: RulesText | None
) -> None:
    """A slip in any of them should show now, and not after the load."""
    Checking(qc), Classifying(cloud)
    if report:
        check_writable(report)
    with database.read() as connection:
        results.newest(connection, name, "dataset")
        results.newest(connection, f"{name}-eof", "product")


def _stations_in(database: Database, files: list[loader.Outcome]) -> tuple[str, ...]:
    """Empty, and so no limit, if the files hold other observations but no soundings."""
    if files and all(file.state == "refused" for file in files):
        raise SondeError("every file was refused, so there is nothing to curate")
    with database.read() as connection:
        held = loads.stations_with_soundings(
            connection, [file.load for file in files if file.load and file.state != "retracted"]
        )
        known = stations.listing(connection)
    return tuple(known.loc[known["id"].isin(held), "code"])
