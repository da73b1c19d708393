"""What made a product, back to the files, and whether the archive has moved on since."""

import shlex
from collections import Counter
from typing import Any

from sondedb.analysis import datasets, inputs
from sondedb.analysis import method as methods
from sondedb.observations.kinds import KINDS
from sondedb.store import Connection, inventory, loads, products, results
from sondedb.store import datasets as frozen
from sondedb.store.products import Input
from sondedb.store.results import Version


def describe(connection: Connection, version: Version) -> dict[str, Any]:
    details, reasons = products.details(connection, version.id), stale_reasons(connection, version)
    return {
        **{name: getattr(version, name) for name in ("name", "version", "hash")},
        **{name: details[name] for name in ("method", "method_version", "parameters", "summary")},
        "inputs": [_input(connection, source) for source in products.inputs(connection, version.id)],
        "stale": bool(reasons),
        "stale_reasons": reasons,
        "command": command(connection, version),
        **{name: getattr(version, name) for name in ("created_at", "created_by", "software")},
        "libraries": details["libraries"],
    }


def command(connection: Connection, version: Version) -> str:
    """The command line that makes a dataset or product."""
    if correction := _correction(connection, version):
        return command(connection, correction)
    if version.kind == "dataset":
        return shlex.join(
            ["sondedb", "dataset", "create", version.name, *datasets.selection_of(connection, version).options()]
        )
    details = products.details(connection, version.id)
    method = methods.named(details["method"])
    subject = next(source.result_id for source in products.inputs(connection, version.id) if source.result_id)
    words = method.command(
        str(results.by_id(connection, subject)), version.name, method.parameters(**details["parameters"])
    )
    return shlex.join(["sondedb", *words])


def stale_reasons(connection: Connection, version: Version) -> list[str]:
    """What a later load, check or review would change among a dataset's members or a product's inputs."""
    if version.kind == "dataset":
        return datasets.stale_reasons(connection, version)
    reasons = []
    for source in products.inputs(connection, version.id):
        if source.result_id:
            reasons += stale_reasons(connection, results.by_id(connection, source.result_id))
        elif source.query and inputs.pin(connection, source.query)[1].hash != source.hash:
            reasons.append(f"the {KINDS[source.query['kind']].plural} that it read, or their flags, have changed")
    return list(dict.fromkeys(reasons))


def lineage(connection: Connection, version: Version) -> dict[str, Any]:
    """A tree. Each node has a `kind` (product, dataset, observations or file), a `name`, a `hash` and `inputs`."""
    node = _node(version) | {"created_at": version.created_at, "created_by": version.created_by}
    if correction := _correction(connection, version):
        return node | {
            "records": frozen.details(connection, version.id)["members"],
            "inputs": [lineage(connection, correction)],
        }
    if version.kind == "dataset":
        members = frozen.members(connection, version.id).records
        return node | {"records": len(members), "inputs": _files(connection, members["source_file_id"].tolist())}
    children = []
    for source in products.inputs(connection, version.id):
        if source.result_id:
            children.append(lineage(connection, results.by_id(connection, source.result_id)))
        elif source.query and source.pinned:
            held_in = inventory.source_ids(connection, KINDS[source.query["kind"]], source.pinned["id"])
            children.append(_input(connection, source) | {"inputs": _files(connection, held_in)})
    return node | {"method": products.details(connection, version.id)["method"], "inputs": children}


def _correction(connection: Connection, version: Version) -> Version | None:
    """For a corrected dataset, the product that made it."""
    product_id = version.kind == "dataset" and frozen.details(connection, version.id)["correction_id"]
    return results.by_id(connection, product_id) if product_id else None


def _node(version: Version) -> dict[str, Any]:
    return {"kind": version.kind, "name": str(version), "hash": version.hash}


def _input(connection: Connection, source: Input) -> dict[str, Any]:
    if source.query is None or source.pinned is None:
        return _node(results.by_id(connection, source.result_id or 0))
    name, count = KINDS[source.query["kind"]].plural, len(source.pinned["id"])
    return {"kind": "observations", "name": name, "hash": source.hash, "records": count, "query": source.query}


def _files(connection: Connection, source_ids: list[int]) -> list[dict[str, Any]]:
    counts = Counter(source_ids)
    return [
        {"kind": "file", "name": load.name, "hash": load.sha256, "records": counts[load.id]}
        | {"path": load.path, "format": load.format, "state": load.state, "inputs": []}
        for load in loads.listing(connection, list(counts)).sort_values("name").itertuples()
    ]
