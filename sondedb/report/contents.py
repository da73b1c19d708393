"""What the report on a dataset says, gathered from the archive."""

import json
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any, Self

import pandas as pd

from sondedb import formatting
from sondedb.analysis import running, versions
from sondedb.export.recipe import tracing
from sondedb.export.recipe.steps import Recipe
from sondedb.figures import exhibits, labels
from sondedb.figures.exhibits import Exhibit
from sondedb.observations.judgement import Status, masks_from_json, repairs_from_json
from sondedb.observations.kinds import KINDS, SOUNDING
from sondedb.physics.earth import distance_km
from sondedb.plugins import NO_PLUGINS
from sondedb.qc.checking import Checking
from sondedb.qc.checks import CHECKS
from sondedb.qc.review import false_flags, reviews
from sondedb.qc.review.coverage import Coverage, enabled_checks
from sondedb.qc.runs import NEIGHBOURHOOD_KM
from sondedb.report import findings
from sondedb.report.findings.finding import Finding
from sondedb.results import datasets, inputs, staleness
from sondedb.results.history import of_members
from sondedb.store import Connection, inventory, journal, loads, products, records, results, runs, soundings, stations
from sondedb.store import datasets as frozen
from sondedb.store.journal import Entry, Subject
from sondedb.store.records import Scope
from sondedb.store.results import Version

_BOOKKEEPING = ("enabled", "version", "plugin", "absent", "kind", "late")
"""What a run records of a check besides its parameters."""
_MARGIN = timedelta(days=1)
"""No record from longer before the first launch, or after the last, is evidence about them."""


@dataclass(frozen=True)
class Product:
    """One product's section of the report."""

    version: Version
    details: products.StoredProduct
    inputs: list[products.Input]
    input_names: list[str]
    changed: list[str]
    """The kinds of other observations that it read, and that have changed since."""
    description: str
    findings: list[Finding]
    exhibits: list[Exhibit]
    method_changes: list[str]

    @property
    def changed_nothing(self) -> bool:
        """Whether it is a correction or homogenisation that left every sounding as it was."""
        changed = {"correction": "corrected", "homogenization": "adjusted"}.get(self.details.method)
        return changed is not None and not self.details.summary[changed]


@dataclass(frozen=True)
class Contents:
    """Each part is read when it is first asked for, within the one transaction."""

    connection: Connection
    version: Version
    """The dataset."""
    subject: Version | None = None
    """The one product that the report is on, if it is not on all those of the dataset."""

    @classmethod
    def of(cls, connection: Connection, version: Version) -> Self:
        """Of a dataset with all its products, or of one product with the dataset that it was made from."""
        if version.kind == "dataset":
            return cls(connection, version)
        source = version
        while source.kind != "dataset":
            source_ids = [found.result_id for found in products.inputs(connection, source.id) if found.result_id]
            source = results.by_id(connection, source_ids[0])
        return cls(connection, source, version)

    @cached_property
    def about(self) -> dict[str, Any]:
        """The counts of `datasets.tally`, and the `selection`."""
        selection = json.loads(frozen.details(self.connection, self.version.id)["selection"])
        return datasets.tally(self.members, self.exclusions) | {"selection": selection}

    @cached_property
    def stale_reasons(self) -> list[str]:
        return staleness.stale_reasons(self.connection, self.version)

    @cached_property
    def corrections(self) -> list[frozen.Layer]:
        """Those that the dataset is under."""
        return frozen.layers(self.connection, self.version.id)

    @cached_property
    def corrected(self) -> list[Version]:
        """The datasets that are this one under a correction that changed any sounding."""
        children = frozen.corrected_from(self.connection, self.version.id)
        return [child for child in children if frozen.layers(self.connection, child.id)[-1].corrected_ids]

    @cached_property
    def events(self) -> pd.DataFrame:
        """The history of its stations, as it stands today."""
        return of_members(self.connection, self.members)

    @cached_property
    def members(self) -> pd.DataFrame:
        return frozen.members(self.connection, self.version.id).records

    @cached_property
    def exclusions(self) -> pd.DataFrame:
        return frozen.exclusions(self.connection, self.version.id)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """With the number of `members`, and the `first` and `last` of their times."""
        spans = self.members.groupby("station_id")["time"].agg(members="size", first="min", last="max")
        known = stations.listing(self.connection).set_index("id").reindex(spans.index)
        # A station whose files have all been retracted is no longer listed, and keeps the code that was pinned.
        known["code"] = known["code"].fillna(self.members.groupby("station_id")["station"].first())
        table = known[["code", "name", "latitude", "longitude", "elevation_m"]].join(spans)
        return table.sort_values("code", ignore_index=True)

    @property
    def simulated(self) -> list[str]:
        return labels.simulated(self.stations)

    @cached_property
    def masked(self) -> pd.DataFrame:
        """The members that have lost values, or had them repaired: which, and why."""
        touched = self.members[self.members["masks"].notna() | self.members["repairs"].notna()]
        where = soundings.Filter(Scope(self._station_ids), statuses=[Status.PARTIAL.value])
        today = soundings.judged(self.connection, where).records.set_index("id").reindex(touched["id"])
        # A version pins its masks but not their reasons, which hold only while the masks do.
        has_same_masks = today["masks"].to_numpy() == touched["masks"].to_numpy()
        reasons = today["reason"].where(has_same_masks, "Judged otherwise since.")
        reasons = reasons.where(touched["masks"].notna().to_numpy())
        changes = list(map(_changes, touched["masks"], touched["repairs"]))
        return touched[["id", "station", "time"]].assign(values=changes, reason=reasons.to_numpy())

    @cached_property
    def flags_when_frozen(self) -> pd.DataFrame:
        """Those of the members and the exclusions."""
        by_station = [
            runs.flags(self.connection, SOUNDING, station_ids=[run["station_id"]], at_run=run["run"])
            for run in self._last_runs("qc")
        ]
        flags = pd.concat(by_station) if by_station else pd.DataFrame(columns=["record_id", "check_name", "severity"])
        return flags[flags["record_id"].isin(self._sounding_ids)]

    @cached_property
    def flags(self) -> pd.DataFrame:
        """For each check, how many of the dataset's soundings it had flagged, by severity."""
        flags = self.flags_when_frozen
        counts = flags.groupby(["check_name", "severity"])["record_id"].nunique().unstack(fill_value=0)
        counts = counts.sort_values(list(counts.columns), ascending=False)
        return counts.rename(index=labels.heading).reset_index()

    @cached_property
    def reviews(self) -> pd.DataFrame:
        """Those that were in force for the dataset's soundings when it was frozen."""
        in_force = self._in_force(reviews.history(self.connection), self.version)
        in_force = in_force[in_force["kind"] == SOUNDING.name]
        of_a_sounding = in_force["sounding_id"].isin(self._sounding_ids)
        if not of_a_sounding.all():  # a review of another copy of the launch may bear on it
            listed = records.read_by_id(self.connection, SOUNDING, self._sounding_ids, arrays=())
            of_a_sounding |= in_force["id"].isin(reviews.history(self.connection, listed)["id"])
        times = pd.concat([self.members["time"], self.exclusions["time"]])
        overlaps = (in_force["start_time"] <= times.max()) & (in_force["end_time"] >= times.min())
        of_a_period = overlaps & in_force["station"].isin(self.stations["code"])
        return in_force[of_a_sounding | of_a_period].drop(columns=["kind", "record_id", "record_time"])

    @cached_property
    def instrument_reviews(self) -> pd.DataFrame:
        """Those of other instruments: of the records around the launches when the dataset was frozen, and of the
        records that each product read when it was made."""
        history = reviews.history(self.connection)
        history = history[history["kind"] != SOUNDING.name]
        if history.empty:
            return history
        review_ids = set(self._reviews_of_evidence(history)["id"])
        for product in self.products:
            for source in product.inputs:
                if source.query and source.pinned and source.query["kind"] in set(history["kind"]):
                    read = records.read_by_id(
                        self.connection, KINDS[source.query["kind"]], source.pinned["id"], arrays=()
                    )
                    review_ids.update(self._in_force(reviews.history(self.connection, read), product.version)["id"])
        return history[history["id"].isin(review_ids)]

    @cached_property
    def mostly_untested(self) -> int:
        """How many of the good members most checks had not been able to test when the dataset was frozen."""
        good = self.members[self.members["status"] == Status.GOOD]
        count = 0
        for run in self._last_runs("qc"):
            enabled = enabled_checks(run["resolved"])
            sounding_ids = good.loc[good["station_id"] == run["station_id"], "id"].tolist()
            for untested in runs.untested(self.connection, sounding_ids, at_run=run["run"]).values():
                count += Coverage.of(enabled, untested).is_thin
        return count

    @cached_property
    def false_flags(self) -> pd.DataFrame:
        """`Archive.false_flags` of its stations. It measures the checks, so it is of today and of all their record."""
        return false_flags.by_station(self.connection, SOUNDING, self._station_ids)

    @cached_property
    def products(self) -> list[Product]:
        """The newest version of each name that was made from the dataset, or from one of its products; before
        them, the corrections that it is under. With a `subject`, only those corrections and that product."""
        layers = [layer.product for layer in self.corrections]
        if self.subject:
            return [self._product(version) for version in [*layers, self.subject]]
        listings = []
        source_ids = [self.version.id]
        while source_ids:
            listing = products.listing(self.connection, made_from=source_ids.pop())
            listings.append(listing)
            source_ids += listing["id"].tolist()
        newest = pd.concat(listings).sort_values("id").drop_duplicates("name", keep="last")
        made = [results.by_id(self.connection, product_id) for product_id in newest["id"]]
        return [self._product(version) for version in [*layers, *made]]

    @cached_property
    def recipe(self) -> Recipe:
        return tracing.trace(self.connection, self.version, [product.version for product in self.products])

    @cached_property
    def files(self) -> pd.DataFrame:
        """The loads that the dataset and its products depend on."""
        return loads.listing(self.connection, [file.load_id for file in self.recipe.files])

    def rules(self, job: str) -> list[dict[str, Any]]:
        """The distinct rules of "qc" or "classify" that held when it was frozen, each with its `stations`."""
        distinct: dict[str, dict[str, Any]] = {}
        for run in self._last_runs(job):
            key = json.dumps([run["rules"], run["resolved"]])
            distinct.setdefault(key, run | {"stations": []})["stations"].append(run["station"])
        return list(distinct.values())

    @property
    def _station_ids(self) -> list[int]:
        return [int(station_id) for station_id in self.members["station_id"].unique()]

    @cached_property
    def _sounding_ids(self) -> list[int]:
        """Of the members and the exclusions."""
        return [*self.members["id"], *self.exclusions["id"]]

    @cached_property
    def _positions(self) -> dict[Entry, int]:
        return journal.positions(self.connection)

    def _last_id_before(self, version: Version, subject: Subject) -> int:
        """Of the runs or the reviews that the archive had when a version was made; 0 if it had none."""
        made = self._positions[Entry(Subject.VERSION, version.id)]
        earlier = [entry.row_id for entry, at in self._positions.items() if entry.subject is subject and at < made]
        return max(earlier, default=0)

    def _last_runs(self, job: str) -> list[dict[str, Any]]:
        last_run_id = self._last_id_before(self.version, Subject.RUN)
        return inventory.rules_at(self.connection, job, self._station_ids, last_run_id)

    def _in_force(self, history: pd.DataFrame, version: Version) -> pd.DataFrame:
        """The reviews that the archive had when a version was made, and that had not been undone."""
        earlier = history[history["id"] <= self._last_id_before(version, Subject.REVIEW)]
        is_undone = earlier["id"].isin(earlier["undoes_id"].dropna())
        return earlier[(earlier["verdict"] != "undo") & ~is_undone]

    def _reviews_of_evidence(self, history: pd.DataFrame) -> pd.DataFrame:
        """Of the cloud reports and the column water that the soundings were checked and classed against."""
        in_force = self._in_force(history, self.version)
        listing = stations.listing(self.connection)
        nearby = set(self.stations["code"])
        for site in self.stations.itertuples():
            distances_km = distance_km(site.latitude, site.longitude, listing["latitude"], listing["longitude"])
            nearby.update(listing.loc[distances_km <= NEIGHBOURHOOD_KM, "code"])
        starts = in_force["start_time"].fillna(in_force["record_time"])
        ends = in_force["end_time"].fillna(in_force["record_time"])
        overlaps = (starts <= self.members["time"].max() + _MARGIN) & (ends >= self.members["time"].min() - _MARGIN)
        is_evidence = in_force["kind"].isin([kind.name for kind in Checking.evidence])
        return in_force[is_evidence & overlaps & in_force["station"].isin(nearby)]

    def _product(self, version: Version) -> Product:
        details = products.stored(self.connection, version.id)
        sources = products.inputs(self.connection, version.id)
        names = []
        changed = []
        for source in sources:
            if source.query is None:
                names.append(str(results.by_id(self.connection, source.result_id or 0)))
                continue
            plural = inputs.plural(source)
            names.append(f"{plural} ({len(source.pinned['id']) if source.pinned else 0:,})")
            if inputs.has_changed(self.connection, source):
                changed.append(plural)
        data = products.data(self.connection, version.id)
        return Product(
            version=version,
            details=details,
            inputs=sources,
            input_names=list(dict.fromkeys(names)),
            changed=changed,
            description=running.description(details),
            findings=findings.of_product(details.method, data, details.summary),
            exhibits=exhibits.for_product(details.method, data, details.summary),
            method_changes=versions.changes_behind(self.connection, version, NO_PLUGINS),
        )


def check_table(resolved: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The checks of soundings that were switched on, with what each looks for and its parameters."""
    rows = []
    for name, settings in resolved.items():
        built_in = None if "plugin" in settings else CHECKS.get(name)
        kind = built_in.kind.name if built_in else settings.get("kind", SOUNDING.name)
        if kind != SOUNDING.name or not settings.get("enabled", True):
            continue
        description = built_in.description if built_in else ""
        if "plugin" in settings:
            description = f"From the plug-in {settings['plugin']}."
        if settings.get("absent"):
            description += " The plug-in was not loaded, and its earlier flags were kept."
        parameters = {key: value for key, value in settings.items() if key not in _BOOKKEEPING}
        rows.append((labels.heading(name), description, labels.settings(parameters)))
    return pd.DataFrame(rows, columns=["check", "looks for", "parameters"])


def class_rules(classes: list[dict[str, Any]]) -> pd.DataFrame:
    """The cloud classes in the order in which they are tried, with each range as text."""
    rows = []
    for rule in classes:
        row = dict(rule)
        for name, value in rule.items():
            if isinstance(value, list):
                low, high = value
                row[name] = f"{low:g} to {high:g}"
        rows.append(row)
    return pd.DataFrame(rows).set_index("name").rename_axis("class").reset_index()


def _changes(masks: str | None, repairs: str | None) -> str:
    """A member's masks and repairs in words, as in "humidity at 3 levels, 1 repaired"."""
    levels: dict[str, int] = {}
    for mask in masks_from_json(masks):
        assert mask.first_level is not None and mask.last_level is not None  # a verdict's masks name their levels
        levels[mask.variable] = levels.get(mask.variable, 0) + mask.last_level - mask.first_level + 1
    phrases = [f"{variable} at {formatting.count(count, 'level')}" for variable, count in levels.items()]
    if repairs:
        phrases.append(f"{len(repairs_from_json(repairs))} repaired")
    return ", ".join(phrases)
