"""The main job: load, check, classify, freeze a dataset, fit its models, write the report."""

import logging
import re
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sondedb.errors import SondeError, TooFewProfiles
from sondedb.etl.loading import loader
from sondedb.etl.loading.storing import Outcome
from sondedb.etl.reading import Options
from sondedb.etl.sources import Source
from sondedb.observations.kinds import SOUNDING
from sondedb.parallel import Spread, serial
from sondedb.progress import Progress, counted, silent
from sondedb.qc import runs
from sondedb.qc.checking import Checking
from sondedb.qc.clouds.classifying import Classifying
from sondedb.qc.review import updating
from sondedb.qc.rules import RulesText
from sondedb.report.destination import check_report, is_pdf, save_report
from sondedb.results import datasets
from sondedb.results.selection import Selection
from sondedb.store import Connection, Database, loads, records, results, stations
from sondedb.store import datasets as frozen
from sondedb.store.results import Version

if TYPE_CHECKING:
    from sondedb.results.products import Computed

log = logging.getLogger(__name__)

_MODELS = {"eof": "EOF model", "climatology": "climatology", "normals": "normals"}
"""The methods that are fitted, each as `NAME-METHOD`, with what a warning calls them."""
_LONGEST_SUFFIX_BYTES = 150
"""A file's whole name may have 255."""
_MIN_FOR_NORMALS = 10
"""IGRA's least number of values for one monthly mean."""


@dataclass(frozen=True)
class CuratedDataset:
    """A dataset that `curate` froze, with its models and its report."""

    dataset: Version
    product: Version | None
    """Its EOF model. This and the other products are None if the dataset is too small for them."""
    report: Path | None
    climatology: Version | None = None
    normals: Version | None = None
    """Also None for a dataset of several stations."""


@dataclass(frozen=True)
class Curated:
    files: list[Outcome]
    climatologies: list[CuratedDataset]


def load(
    database: Database,
    sources: Sequence[Source],
    options: Options,
    *,
    format_name: str | None = None,
    priority: int | None = None,
    progress: Progress = silent,
    spread: Spread = serial,
) -> list[Outcome]:
    """Load files, then give their soundings the verdicts that earlier reviews call for."""
    outcomes = loader.load(
        database, sources, options, format_name=format_name, priority=priority, progress=progress, spread=spread
    )
    updating.update_due_verdicts(database)
    return outcomes


def curate(
    database: Database,
    sources: Sequence[Source] | None,
    name: str,
    select: Callable[[], Selection],
    *,
    per_station: bool = False,
    qc_rules: RulesText | None = None,
    cloud_rules: RulesText | None = None,
    report: Path | None = None,
    progress: Progress = silent,
    spread: Spread = serial,
) -> Curated:
    """Take files all the way to a dataset called `name`, its EOF model, climatology and normals, and its report.

    `select` gives the selection. It is called after the load, when the stations' names are known.
    Without rules, each station keeps those it was last judged by. Without a station in the selection, the dataset
    is of the stations whose soundings are in the files. With `per_station`, each has its own dataset and report.
    With None for `sources`, nothing is loaded.
    """
    if report:
        check_report(database, report, [source.path for source in sources or ()])
    _check_arguments(database, name, qc_rules, cloud_rules)
    files = []
    if sources is not None:
        files = load(database, sources, Options(), progress=progress, spread=spread)
        if all(file.state == "refused" for file in files):
            raise SondeError("every file was refused, so there is nothing to curate")
    selection = _with_stations(database, name, select(), files)
    _check_and_classify(database, qc_rules, cloud_rules, report, progress, spread)
    if per_station:
        report_paths = _freeze_each_station(database, name, selection, report, spread)
    else:
        report_paths = {_freeze_together(database, name, selection): report}

    curated = _fit_models(database, report_paths, progress, spread)
    _write_reports(database, curated, progress, spread if len(curated) > 1 else serial)
    return Curated(files, curated)


def _check_arguments(database: Database, name: str, qc: RulesText | None, cloud: RulesText | None) -> None:
    """A slip in any of them should show now, and not after the load."""
    runs.validate_rules(database, Checking, qc)
    runs.validate_rules(database, Classifying, cloud)
    with database.read() as connection:
        results.newest(connection, name, "dataset")
        for method in _MODELS:
            results.newest(connection, f"{name}-{method}", "product")


def _check_and_classify(
    database: Database,
    qc_rules: RulesText | None,
    cloud_rules: RulesText | None,
    report: Path | None,
    progress: Progress,
    spread: Spread,
) -> None:
    run = partial(runs.run, database, keep_rules=True, progress=progress, spread=spread)
    if spread is serial:
        run(Checking, qc_rules)
        run(Classifying, cloud_rules)
        return
    with ThreadPoolExecutor(1) as thread:
        classes_ahead = thread.submit(_look_ahead, database, cloud_rules, bool(report))
        run(Checking, qc_rules)
    run(Classifying, cloud_rules, foreseen=classes_ahead.result())


def _look_ahead(database: Database, cloud_rules: RulesText | None, report: bool) -> dict[str, Any]:
    """What this process can do while it waits for a worker's checks: a second of imports, and one station's classes."""
    import_module("xarray").Dataset({"any": ("x", [0.0])}, {"x": [0]})  # its first array imports more
    if report:
        import_module("sondedb.report.html")
        import_module("plotly.graph_objects").Figure({"type": "scatter"}).to_dict()  # and so does its first figure
        for method in _MODELS:
            import_module(f"sondedb.analysis.{method}.fit")
    return runs.foresee(database, Classifying, cloud_rules)


def _with_stations(database: Database, name: str, selection: Selection, files: list[Outcome]) -> Selection:
    """The selection with its stations spelt out, by their codes."""
    with database.read() as connection:
        if selection.station:
            return selection.with_station_codes(connection)
        station_ids = _default_station_ids(connection, name, files)
        all_stations = stations.listing(connection)
    if not station_ids:
        raise SondeError("no sounding came from these files: `sondedb loads` and `sondedb status` say what did")
    codes = all_stations.loc[all_stations["id"].isin(station_ids), "code"]
    return selection.model_copy(update={"station": tuple(codes)})


def _default_station_ids(connection: Connection, name: str, files: list[Outcome]) -> Sequence[int]:
    """Those with soundings in the files; failing that, those of the dataset's last version; failing that, all."""
    load_ids = [file.load for file in files if file.load and file.state in ("loaded", "already loaded")]
    in_files = loads.stations_with_soundings(connection, load_ids)
    if in_files:
        return in_files
    last_version = results.newest(connection, name, "dataset")
    if last_version:
        in_last_version = datasets.selection_of(connection, last_version).scope(connection).station_ids
        if in_last_version:
            return in_last_version
    if any(file.state in ("refused", "retracted") for file in files):
        return []  # the soundings that were meant may be in that file
    return list(records.fingerprints(connection, SOUNDING))


def _freeze_together(database: Database, name: str, selection: Selection) -> Version:
    if len(selection.station) > 1:
        log.warning("%s mixes %d stations: --station or --per-station keeps them apart", name, len(selection.station))
    dataset, _ = datasets.create(database, name, selection)
    return dataset


def _freeze_each_station(
    database: Database, name: str, selection: Selection, report: Path | None, spread: Spread
) -> dict[Version, Path | None]:
    """Each station's dataset, with the path of its report. A station with nothing selected does not stop the others."""
    if len({_plain_suffix(code) for code in selection.station}) < len(selection.station):
        spread = serial  # the name of one dataset then depends on whether another has been made
    report_paths = {}
    for dataset in spread.writing(partial(_freeze_station, name, selection), database, selection.station):
        if dataset:
            suffix = dataset.name.removeprefix(name)
            report_paths[dataset] = report.with_stem(report.stem + suffix) if report else None
    if not report_paths:
        raise TooFewProfiles("no station has a sounding in the selection")
    return report_paths


def _freeze_station(name: str, selection: Selection, database: Database, code: str) -> Version | None:
    with database.read() as connection:
        suffix = _station_suffix(connection, name, code)
    try:
        dataset, _ = datasets.create(database, name + suffix, selection.model_copy(update={"station": (code,)}))
    except TooFewProfiles as reason:
        log.warning("%s", reason)
        return None
    return dataset


def _station_suffix(connection: Connection, name: str, code: str) -> str:
    """What a station's dataset and report add to their names: its code, with `_` for what a name cannot hold.

    If that is too long, or is already another station's, as with "Site 1" and "Site/1", a checksum of the code follows.
    """
    plain = _plain_suffix(code)
    room = results.LONGEST_NAME - len(name) - max(len(f"-{method}") for method in _MODELS)
    checksum = f"-{zlib.crc32(code.encode()):08x}"
    start = plain.encode()[: max(room - len(checksum), 0)].decode(errors="ignore")
    marked = start + checksum
    if len(plain) > room or len(plain.encode()) > _LONGEST_SUFFIX_BYTES:
        return marked
    if len(marked) <= room and results.newest(connection, name + marked, "dataset"):
        return marked
    last = results.newest(connection, name + plain, "dataset")
    owners = datasets.selection_of(connection, last).station if last else ()
    is_taken = any(owner != code and _plain_suffix(owner) == plain for owner in owners)
    return marked if is_taken else plain


def _plain_suffix(code: str) -> str:
    return "-" + re.sub(r"[^\w.+-]", "_", code)


def _fit_models(
    database: Database, report_paths: dict[Version, Path | None], progress: Progress, spread: Spread
) -> list[CuratedDataset]:
    jobs = [(dataset, method) for dataset in report_paths for method in _MODELS]
    models = counted(progress, spread.compute_and_store(_fit, _store_model, database, jobs), len(jobs), "Fitting")
    stored: dict[Version, dict[str, Version | None]] = {dataset: {} for dataset in report_paths}
    for (dataset, method), model in zip(jobs, models, strict=True):
        stored[dataset][method] = model

    curated = []
    for dataset, report in report_paths.items():
        made = stored[dataset]
        curated.append(CuratedDataset(dataset, made.get("eof"), report, made.get("climatology"), made.get("normals")))
    return curated


def _write_reports(database: Database, curated: list[CuratedDataset], progress: Progress, spread: Spread) -> None:
    """Workers compose them, and this process writes the files, as a worker may be on another machine."""
    wanted = [(made.dataset, made.report) for made in curated if made.report]
    contents = counted(progress, spread(partial(_compose_report, database), wanted), len(wanted), "Reporting")
    for (_, path), content in zip(wanted, contents, strict=True):
        save_report(database, path, content)


def _fit(database: Database, job: tuple[Version, str]) -> "Computed | TooFewProfiles | None":
    """None for the normals of several stations, which have none."""
    from sondedb.analysis import running

    dataset, method = job
    if method == "normals":
        with database.read() as connection:
            codes = set(frozen.sites(connection, dataset.id)["station"])
            members = frozen.details(connection, dataset.id)["members"]
        if len(codes) > 1:
            return None
        if members < _MIN_FOR_NORMALS:
            return TooFewProfiles(f"a monthly value needs {_MIN_FOR_NORMALS} soundings, and {dataset} has {members}")
    try:
        return running.compute(database, method, str(dataset), {})
    except TooFewProfiles as reason:
        return reason


def _store_model(
    database: Database, job: tuple[Version, str], model: "Computed | TooFewProfiles | None"
) -> Version | None:
    from sondedb.results import products

    dataset, method = job
    if model is None:
        return None
    if isinstance(model, TooFewProfiles):
        log.warning("no %s: %s", _MODELS[method], model)
        return None
    product, _ = products.store(database, model, f"{dataset.name}-{method}")
    return product


def _compose_report(database: Database, job: tuple[Version, Path]) -> bytes:
    from sondedb.report.html import compose

    dataset, path = job
    return compose(database, str(dataset), as_pdf=is_pdf(path))
