"""What a dataset or product is, and what made it, back to the files."""

import json
from collections import Counter
from typing import Any

from sondedb.results import datasets, inputs
from sondedb.results.staleness import stale_reasons
from sondedb.store import Connection, loads, products, results
from sondedb.store import datasets as frozen
from sondedb.store.products import Input
from sondedb.store.results import Version


def describe_dataset(connection: Connection, version: Version, *, staleness: bool = True) -> dict[str, Any]:
    """What `dataset show` prints."""
    members = frozen.member_labels(connection, version.id)
    exclusions = frozen.exclusions(connection, version.id)
    corrections = [
        {
            "method": layer.method,
            "of": str(layer.parent),
            "product": str(layer.product),
            "corrected": len(layer.corrected_ids),
        }
        for layer in frozen.layers(connection, version.id)
    ]
    return {
        "name": version.name,
        "version": version.version,
        "hash": version.hash,
        **datasets.tally(members, exclusions),
        "selection": json.loads(frozen.details(connection, version.id)["selection"]),
        "correction": corrections or None,
        **(_staleness(connection, version) if staleness else {}),
        "created_at": version.created_at,
        "created_by": version.created_by,
        "software": version.software,
    }


def _staleness(connection: Connection, version: Version) -> dict[str, Any]:
    reasons = stale_reasons(connection, version)
    return {"stale": bool(reasons), "stale_reasons": reasons}


def describe_product(connection: Connection, version: Version, command: str) -> dict[str, Any]:
    """What `product show` prints. The `command` that makes it is its method's to spell."""
    product = products.stored(connection, version.id)
    return {
        "name": version.name,
        "version": version.version,
        "hash": version.hash,
        "method": product.method,
        "method_version": product.method_version,
        "parameters": product.parameters,
        "summary": product.summary,
        "inputs": [_input_node(connection, source) for source in products.inputs(connection, version.id)],
        **_staleness(connection, version),
        "command": command,
        "created_at": version.created_at,
        "created_by": version.created_by,
        "software": version.software,
        "libraries": product.libraries,
    }


def lineage(connection: Connection, version: Version) -> dict[str, Any]:
    """A tree. Each node has a `kind` (product, dataset, observations or file), a `name`, a `hash` and `inputs`."""
    node = _node(version) | {"created_at": version.created_at, "created_by": version.created_by}
    if correction := datasets.correction_of(connection, version):
        count = frozen.details(connection, version.id)["members"]
        return node | {"records": count, "inputs": [lineage(connection, correction)]}
    if version.kind == "dataset":
        members = frozen.members(connection, version.id).records
        return node | {"records": len(members), "inputs": _file_nodes(connection, members["source_file_id"].tolist())}
    children = []
    for source in products.inputs(connection, version.id):
        if source.result_id:
            children.append(lineage(connection, results.by_id(connection, source.result_id)))
        elif source.query and source.pinned:
            load_ids = inputs.source_ids(connection, source)
            children.append(_input_node(connection, source) | {"inputs": _file_nodes(connection, load_ids)})
    return node | {"method": products.stored(connection, version.id).method, "inputs": children}


def _node(version: Version) -> dict[str, Any]:
    return {"kind": version.kind, "name": str(version), "hash": version.hash}


def _input_node(connection: Connection, source: Input) -> dict[str, Any]:
    if source.query is None or source.pinned is None:
        return _node(results.by_id(connection, source.result_id or 0))
    return {
        "kind": "observations",
        "name": inputs.plural(source),
        "hash": source.hash,
        "records": len(source.pinned["id"]),
        "query": source.query,
    }


def _file_nodes(connection: Connection, load_ids: list[int]) -> list[dict[str, Any]]:
    """`load_ids` has the load of each record."""
    counts = Counter(load_ids)
    return [
        {
            "kind": "file",
            "name": load.name,
            "hash": load.sha256,
            "records": counts[load.id],
            "path": load.path,
            "format": load.format,
            "state": load.state,
            "inputs": [],
        }
        for load in loads.listing(connection, list(counts)).sort_values("name").itertuples()
    ]
