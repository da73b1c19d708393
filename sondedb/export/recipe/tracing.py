"""From the journal to a recipe: what happened, in its order, less all that had no bearing on the versions.

So a file that had been retracted before anything looked at it is left out, and so is whatever came later.
"""

import json
import re
import shlex
from collections.abc import Iterable
from pathlib import PurePath
from typing import Literal

import pandas as pd

from sondedb.analysis import running
from sondedb.export.exchange import events as event_files
from sondedb.export.exchange import reviews as review_files
from sondedb.export.exchange.stations import aliases_by_station
from sondedb.export.recipe import steps
from sondedb.export.recipe.dependencies import Dependencies, Moment
from sondedb.export.recipe.steps import Recipe
from sondedb.files import MEMBER_MARK, file_on_disk
from sondedb.observations.kinds import SOUNDING
from sondedb.observations.load import LoadState
from sondedb.observations.stations import rank
from sondedb.qc.clouds.classifying import Classifying
from sondedb.results import datasets, inputs
from sondedb.store import Connection, history, journal, origins, products, results, reviews
from sondedb.store import datasets as frozen
from sondedb.store.journal import Entry, Subject
from sondedb.store.results import Version

_REPLACED = re.compile(r"loaded again, as load (\d+)")
"""The reason that the loader gives when a new reading of a file takes the place of an earlier one."""


def trace(connection: Connection, dataset: Version, product_versions: Iterable[Version]) -> Recipe:
    """The recipe of a dataset, of these products, and of the corrected datasets that rest on any of them."""
    dependencies = Dependencies(connection)
    for version in _with_ancestors(connection, [dataset, *product_versions]):
        dependencies.add(version)

    writer = _Writer(connection, dependencies, Recipe(dataset=str(dataset)))
    for position, moment in sorted(dependencies.moments.items()):
        writer.add_moment(position, moment)
    station_ids = frozen.sites(connection, dataset.id)["station_id"].tolist()
    writer.add_todays_history(dependencies.history_of(set(station_ids)))
    return writer.recipe


def _with_ancestors(connection: Connection, versions: list[Version]) -> set[Version]:
    needed: set[Version] = set()
    while versions:
        version = versions.pop()
        if version in needed:
            continue
        needed.add(version)
        if version.kind == "dataset":
            versions += [layer.product for layer in frozen.layers(connection, version.id)]
            continue
        sources = products.inputs(connection, version.id)
        for source in [results.by_id(connection, source.result_id) for source in sources if source.result_id]:
            versions.append(source)
            for child in frozen.corrected_from(connection, source.id):
                if datasets.correction_of(connection, child) == version:
                    versions.append(child)
    return needed


class _Writer:
    """Adds to a recipe what it takes to bring the new archive to each moment in turn."""

    def __init__(self, connection: Connection, dependencies: Dependencies, recipe: Recipe) -> None:
        self.recipe = recipe
        self._connection = connection
        self._dependencies = dependencies
        self._positions = dependencies.positions
        self._loads = dependencies.loads[dependencies.loads["state"].isin([LoadState.LOADED, LoadState.RETRACTED])]
        self._reviews = reviews.listing(connection)
        self._aliases = aliases_by_station(connection)
        self._file_of_load: dict[int, int] = {}
        self._priorities = journal.priorities(connection)
        self._todays_priority: dict[int, int] = self._loads["priority"].to_dict()
        self._priority_of_load: dict[int, int] = {}
        self._retracted: set[int] = set()
        self._so_far = Moment()
        """The stations whose reviews and events have been needed by any moment so far."""

    def add_moment(self, position: int, moment: Moment) -> None:
        wanted = self._wanted_loads(position, moment)
        self._add_loads(position, wanted, may_retract=wanted | set(self._file_of_load))
        self._add_changed_priorities(position)
        if moment.launch_reviews_at or moment.instrument_reviews_at:
            self._add_reviews(position, moment)
        if moment.history_at:
            self._add_events(position, moment)
        if moment.version:
            self.recipe.steps.append(_version_step(self._connection, moment.version))
        else:
            self._add_run(moment)

    def add_todays_history(self, moment: Moment) -> None:
        """It comes last, and so changes no version."""
        today = len(self._positions)
        wanted = self._wanted_loads(today, moment)
        self._add_loads(today, wanted, may_retract=wanted)
        self._add_events(today, moment)

    def _had_happened(self, subject: Subject, row_id: int, position: int) -> bool:
        return self._positions.get(Entry(subject, row_id), position) < position

    def _have_happened(self, subject: Subject, row_ids: pd.Series, position: int) -> pd.Series:
        return row_ids.map(lambda row_id: self._had_happened(subject, row_id, position)).astype(bool)

    def _wanted_loads(self, position: int, moment: Moment) -> set[int]:
        """Those that the new archive does not have yet."""
        earlier = {load_id for load_id in self._loads.index if self._had_happened(Subject.LOAD, load_id, position)}
        retracted = {load_id for load_id in earlier if self._had_happened(Subject.RETRACTION, load_id, position)}
        wanted = earlier & ((moment.load_ids - retracted) | moment.reviewed_load_ids)
        wanted -= set(self._file_of_load)

        # The command line loads a zip whole, so a member that was withdrawn must be withdrawn again.
        paths = self._loads["path"].to_dict()
        zips = {file_on_disk(paths[load_id]) for load_id in wanted if MEMBER_MARK in paths[load_id]}
        members = {load_id for load_id in retracted if file_on_disk(paths[load_id]) in zips}
        return (wanted | members) - set(self._file_of_load)

    def _add_loads(self, position: int, wanted: set[int], may_retract: set[int]) -> None:
        entries = [Entry(Subject.LOAD, load_id) for load_id in wanted]
        for load_id in may_retract - self._retracted:
            if self._had_happened(Subject.RETRACTION, load_id, position):
                entries.append(Entry(Subject.RETRACTION, load_id))
        for subject, load_id in sorted(entries, key=self._positions.__getitem__):
            if subject is Subject.LOAD:
                self._add_file(load_id)
                self._add_load(load_id, self._priority_at(load_id, position))
                continue
            self._retracted.add(load_id)
            reason = self._loads["retraction_reason"][load_id]
            replaced_by = _REPLACED.fullmatch(reason)
            if not replaced_by or int(replaced_by[1]) not in {*wanted, *self._file_of_load}:
                self.recipe.steps.append(steps.Retract(file=self._file_of_load[load_id], reason=reason))

    def _add_changed_priorities(self, position: int) -> None:
        for load_id, priority in list(self._priority_of_load.items()):
            if load_id not in self._retracted and self._priority_at(load_id, position) != priority:
                self._add_load(load_id, self._priority_at(load_id, position), is_new=False)

    def _priority_at(self, load_id: int, position: int) -> int:
        if load_id not in self._priorities:  # it has not changed since there has been a journal
            return self._todays_priority[load_id]
        earlier = [change for change in self._priorities[load_id] if self._positions[change.entry] < position]
        return earlier[-1].new if earlier else 0

    def _add_file(self, load_id: int) -> None:
        load = self._loads.loc[load_id]
        self._file_of_load[load_id] = len(self.recipe.files)
        self.recipe.files.append(
            steps.SourceFile(
                name=load["name"],
                sha256=load["sha256"],
                format=load["format"],
                reader_version=load["reader_version"],
                options=json.loads(load["options"]),
                path=load["path"],
                load_id=load_id,
            )
        )

    def _add_load(self, load_id: int, priority: int, *, is_new: bool = True) -> None:
        self._priority_of_load[load_id] = priority
        last = self.recipe.steps[-1] if self.recipe.steps else None
        if is_new and isinstance(last, steps.Load) and last.priority == priority:
            last.files.append(self._file_of_load[load_id])
        else:
            self.recipe.steps.append(steps.Load(files=[self._file_of_load[load_id]], priority=priority))

    def _add_reviews(self, position: int, moment: Moment) -> None:
        self._so_far.launch_reviews_at |= moment.launch_reviews_at
        self._so_far.instrument_reviews_at |= moment.instrument_reviews_at
        table = self._reviews
        of_launches = table["kind"] == SOUNDING.name
        is_needed = of_launches & table["station_id"].isin(self._so_far.launch_reviews_at)
        is_needed |= ~of_launches & table["station_id"].isin(self._so_far.instrument_reviews_at)
        is_needed &= self._have_happened(Subject.REVIEW, table["id"], position)
        if is_needed.any():
            self._add_import("reviews", review_files.as_text(review_files.rows(self._connection, table[is_needed])))

    def _add_events(self, position: int, moment: Moment) -> None:
        self._so_far.history_at |= moment.history_at
        table = history.listing(self._connection, self._so_far.history_at)
        was_entered = self._have_happened(Subject.EVENT, table["id"], position)
        table = table[was_entered | table["load"].notna()].copy()
        was_undone = self._have_happened(Subject.UNDONE_EVENT, table["undone_id"], position)
        table.loc[~was_undone, ["undone_at", "undone_by", "undo_reason"]] = None
        rows = event_files.rows(self._connection, table)
        if rows:
            self._add_import("history", event_files.as_text(rows))

    def _add_import(self, action: Literal["reviews", "history"], text: str) -> None:
        """Unless nothing has been added since the last one."""
        if text not in self.recipe.attachments.values():
            self.recipe.steps.append(steps.Import(action=action, file=self._attach(f"{action}.csv", text)))

    def _add_run(self, moment: Moment) -> None:
        assert moment.run_id is not None
        stations = []
        rules = ""
        for station_id in moment.judged:
            rules, resolved = origins.rules_of_run(self._connection, moment.run_id, station_id)
            identifiers = self._identifiers(station_id)
            aliases = self._aliases.get(station_id, [])
            stations.append(steps.JudgedStation(identifiers=identifiers, aliases=aliases, resolved=resolved))
        stations = sorted((each for each in stations if each.identifiers), key=lambda each: each.identifiers)
        if not stations:
            return
        is_default = rules in ("", Classifying(None).source.text)
        attachment = None if is_default else self._attach(f"{moment.job}.toml", rules)
        self.recipe.steps.append(steps.Judge(action=moment.job, stations=stations, rules=attachment))

    def _identifiers(self, station_id: int) -> list[str]:
        """Names that the new archive knows it by at this point, for its code may come from a later file."""
        claims = self._dependencies.claims
        in_force = set(self._file_of_load) - self._retracted
        related = self._dependencies.with_relatives([station_id])
        given = claims["aliases"][claims["station_id"].isin(related) & claims["load"].isin(in_force)]
        identifiers = []
        seen: set[str] = set()
        for aliases in sorted(text.split("\n") for text in given.unique()):
            if seen.isdisjoint(aliases):
                identifiers.append(min(aliases, key=rank))
            seen.update(aliases)
        return identifiers

    def _attach(self, name: str, text: str) -> str:
        """The name under which this text is attached: qc.toml, or if that holds another, qc-2.toml and so on."""
        path = PurePath(name)
        number = 1
        while self.recipe.attachments.setdefault(name, text) != text:
            number += 1
            name = f"{path.stem}-{number}{path.suffix}"
        return name


def _version_step(connection: Connection, version: Version) -> steps.VersionStep:
    common = {
        "name": version.name,
        "version": version.version,
        "hash": version.hash,
        "software": version.software,
        "command": shlex.split(running.command_line(connection, version)),
    }
    if version.kind == "dataset":
        layers = frozen.layers(connection, version.id)
        if layers:
            return steps.Overlay(parent=str(layers[-1].parent), product=str(layers[-1].product), **common)
        return steps.Freeze(selection=json.loads(frozen.details(connection, version.id)["selection"]), **common)
    product = products.stored(connection, version.id)
    return steps.Compute(
        method=product.method,
        method_version=product.method_version,
        plugin=product.plugin,
        parameters=product.parameters,
        inputs=product_inputs(connection, version),
        **common,
    )


def product_inputs(connection: Connection, version: Version) -> list[steps.ProductInput]:
    named = []
    for source in products.inputs(connection, version.id):
        name = str(results.by_id(connection, source.result_id)) if source.result_id else inputs.plural(source)
        named.append(steps.ProductInput(name=name, hash=source.hash, is_version=bool(source.result_id)))
    return named
