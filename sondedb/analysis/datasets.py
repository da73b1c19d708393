"""Frozen dataset versions: making one, reading it, and telling how it differs from another or from today."""

import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from sondedb.analysis.humidity.layers import STORED, Corrected
from sondedb.analysis.selection import Chosen, Selection, choose, member_rows, members_hash
from sondedb.errors import TooFewProfiles
from sondedb.numerics.hashing import content_hash
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.masks import apply_judgement
from sondedb.store import Connection, Database, datasets, records, results
from sondedb.store.datasets import Layer
from sondedb.store.results import Version

log = logging.getLogger(__name__)

_CHANGES = (
    "values",
    "masks",
    "repairs",
    "cloud class",
    "basis of class",
    "daypart",
    "position",
    "position",
    "elevation",
    "humidity correction",
)


@dataclass(frozen=True)
class Dataset:
    """A version's members, as they were judged when it was frozen."""

    database: Database
    version: Version

    @cached_property
    def members(self) -> Batch:
        """Without levels, in order of time. Besides a sounding's own fields they have `station`, `cloud_class`,
        `class_basis` and `daypart`."""
        with self.database.read() as connection:
            return datasets.members(connection, self.version.id)

    @cached_property
    def layers(self) -> list[Layer]:
        """The corrections of humidity that it is under, first to last."""
        with self.database.read() as connection:
            return datasets.layers(connection, self.version.id)

    def pieces(self, arrays: Sequence[str] | None = None) -> Iterator[Batch]:
        """The members in order, a bounded number of levels at a time: masked, repaired and corrected, with their
        surfaces marked."""
        needed = ("pressure_hpa", "height_m", "temperature_k", "wind_speed_ms", "level_code")
        names = None if arrays is None else list(dict.fromkeys([*needed, *arrays]))
        members, layers, start = self.members, self.layers, 0
        with self.database.read() as connection:
            stored = [Corrected(datasets.layer_arrays(connection, layer, STORED)) for layer in layers]
            for piece in records.in_pieces(connection, members, names):
                judged = apply_judgement(profiles.mark_surface(piece))
                for corrected in stored:
                    judged = corrected.over(judged, start, names)
                start += len(piece)
                yield judged

    def soundings(self, arrays: Sequence[str] | None = None) -> Batch:
        """All of `pieces` at once."""
        return Batch.concat(list(self.pieces(arrays)))


def open_dataset(database: Database, reference: str) -> Dataset:
    with database.read() as connection:
        return Dataset(database, results.find(connection, reference, "dataset"))


def create(database: Database, name: str, selection: Selection) -> tuple[Version, bool]:
    """Freeze a selection. Returns the version, and whether it is new: an unchanged dataset makes no new one."""
    results.check_name(name)
    with database.read() as connection:
        selection = selection.with_station_codes(connection)
        chosen = choose(connection, selection)
    if chosen.members.empty:
        causes = ", ".join(f"{count} by {cause}" for cause, count in _counts(chosen.exclusions["cause"]).items())
        found = (
            f"all {len(chosen.exclusions)} that match are left out ({causes})"
            if causes
            else "the archive has none there"
        )
        raise TooFewProfiles(f"dataset {name} would have no soundings: {found}")
    if unchecked := (chosen.members["status"] == "unchecked").sum():
        log.warning("%d of the members of %s are unchecked: run `sondedb qc`, then create it again", unchecked, name)
    content = members_hash(chosen.members)
    with database.write() as connection:
        last = results.newest(connection, name, "dataset")
        # The same members are of the same stations, whether or not a selection names them.
        anywhere = {"station": ()}
        same = last and selection_of(connection, last).model_copy(update=anywhere) == selection.model_copy(
            update=anywhere
        )
        if last and same and last.hash == content and not _newly_rejected(connection, last, chosen):
            return last, False
        definition = selection.model_dump_json(exclude_defaults=True)
        return datasets.add(connection, name, content, chosen.members, chosen.exclusions, selection=definition), True


def create_corrected(database: Database, name: str, parent: Version, correction: Version) -> tuple[Version, bool]:
    """Freeze a dataset under a correction that was made of it. Returns what `create` does."""
    with database.write() as connection:
        last = results.newest(connection, name, "dataset")
        if last and datasets.details(connection, last.id)["correction_id"] == correction.id:
            return last, False
        content = content_hash([parent.hash, correction.hash])
        return datasets.add_corrected(connection, name, content, parent.id, correction.id), True


def recomputed_hash(connection: Connection, version: Version) -> str:
    """From the stored rows. Corrected values are covered by their product's own hash of its arrays."""
    content = members_hash(datasets.members(connection, version.id).records)
    for layer in datasets.layers(connection, version.id):
        content = content_hash([content, layer.product.hash])
    return content


def selection_of(connection: Connection, version: Version) -> Selection:
    return Selection(**json.loads(datasets.details(connection, version.id)["selection"]))


def tally(members: pd.DataFrame, exclusions: pd.DataFrame) -> dict[str, Any]:
    """Counts of a dataset's members and exclusions, frozen or not."""
    return {
        "members": len(members),
        "excluded": len(exclusions),
        "first": members["time"].min() if len(members) else None,
        "last": members["time"].max() if len(members) else None,
        "stations": _counts(members["station"]),
        "statuses": _counts(members["status"]),
        "cloud_classes": _counts(members["cloud_class"]),
        "dayparts": _counts(members["daypart"]),
        "exclusion_causes": _counts(exclusions["cause"]),
    }


def describe(connection: Connection, version: Version) -> dict[str, Any]:
    members, exclusions = datasets.members(connection, version.id).records, datasets.exclusions(connection, version.id)
    reasons = stale_reasons(connection, version)
    corrections = [
        {"method": layer.method, "of": str(layer.parent), "product": str(layer.product)}
        | {"corrected": len(layer.corrected_ids)}
        for layer in datasets.layers(connection, version.id)
    ]
    return {
        **{name: getattr(version, name) for name in ("name", "version", "hash")},
        **tally(members, exclusions),
        "selection": json.loads(datasets.details(connection, version.id)["selection"]),
        "correction": corrections or None,
        "stale": bool(reasons),
        "stale_reasons": reasons,
        **{name: getattr(version, name) for name in ("created_at", "created_by", "software")},
    }


def stale_reasons(connection: Connection, version: Version) -> list[str]:
    """How the same selection would differ today. Empty if it would not."""
    if correction_id := datasets.details(connection, version.id)["correction_id"]:
        from sondedb.analysis import provenance  # which itself needs this module

        return provenance.stale_reasons(connection, results.by_id(connection, correction_id))
    chosen = choose(connection, selection_of(connection, version))
    if members_hash(chosen.members) == version.hash:
        count = _newly_rejected(connection, version, chosen)
        return [f"{version} would list {count} other rejected sounding{'s' * (count > 1)}"] if count else []
    changes = _difference(_frozen(connection, version), chosen)
    reasons = []
    for change, rows in changes.groupby("change"):
        first = rows.iloc[0]
        example = f"sounding {first['id']} of {first['time']:%Y-%m-%d %H:%M} ({first['reason']})"
        verb = {"added": "gain", "removed": "lose", "changed": "change"}[change]
        reasons.append(
            f"{version} would {verb} " + (example if len(rows) == 1 else f"{len(rows)} soundings, first {example}")
        )
    return reasons or [f"{version} would have other members"]


def diff(connection: Connection, old: Version, new: Version) -> pd.DataFrame:
    """The soundings that were `added`, `removed` or `changed` from one version to another, each with the reason."""
    return _difference(_frozen(connection, old), _frozen(connection, new))


def _frozen(connection: Connection, version: Version) -> Chosen:
    members, layers = datasets.members(connection, version.id).records, datasets.layers(connection, version.id)
    corrections = [
        ", ".join(f"{layer.method} ({layer.product.hash[:12]})" for layer in layers if member in layer.corrected_ids)
        for member in members["id"].tolist()
    ]
    return Chosen(members.assign(corrections=corrections), datasets.exclusions(connection, version.id))


def _pinned(members: pd.DataFrame) -> list[tuple[Any, ...]]:
    """In the order of `_CHANGES`."""
    corrections = members.get("corrections", [""] * len(members))
    return [(*row, said) for row, said in zip(member_rows(members), corrections, strict=True)]


def _difference(old: Chosen, new: Chosen) -> pd.DataFrame:
    before, after = (
        dict(zip(_keys(side.members), enumerate(_pinned(side.members)), strict=True)) for side in (old, new)
    )
    was_out, is_out = (dict(zip(_keys(side.exclusions), side.exclusions["reason"], strict=True)) for side in (old, new))
    found = [
        (old, row, "removed", is_out.get(key, "retracted, or outside the selection"))
        for key, (row, _) in before.items()
        if key not in after
    ]
    for key, (row, pinned) in after.items():
        if key not in before:
            found.append(
                (
                    new,
                    row,
                    "added",
                    f"was left out: {was_out[key]}" if key in was_out else "newly loaded, or newly selected",
                )
            )
        elif pinned != before[key][1]:
            pairs = zip(_CHANGES, before[key][1], pinned, strict=True)
            said = [f"{what}: {a or 'none'} to {b or 'none'}" for what, a, b in pairs if a != b]
            found.append((new, row, "changed", "; ".join(said)))
    shown = {id(side): side.members[["id", "station", "time"]].to_numpy(object) for side in (old, new)}
    rows = [(change, *shown[id(side)][row], reason) for side, row, change, reason in found]
    return pd.DataFrame(rows, columns=["change", "id", "station", "time", "reason"]).sort_values(
        ["time", "id"], ignore_index=True
    )


def _keys(table: pd.DataFrame) -> list[tuple[int, str]]:
    """What a sounding is known by across versions: a reload gives it another id."""
    return list(zip(table["station_id"], table["digest"], strict=True))


def _newly_rejected(connection: Connection, version: Version, chosen: Chosen) -> int:
    """How many rejected soundings only one of the two lists."""
    sides = datasets.exclusions(connection, version.id), chosen.exclusions
    then, now = (set(side.loc[side["cause"] == "rejected", "digest"]) for side in sides)
    return len(then ^ now)


def _counts(labels: pd.Series) -> dict[str, int]:
    return {
        str(label): int(count) for label, count in labels.fillna("unclassified").value_counts().sort_index().items()
    }
