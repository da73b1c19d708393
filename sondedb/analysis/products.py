"""Making a product, and making it again to compare."""

import json
import logging
import platform
from collections.abc import Mapping
from importlib.metadata import version as installed_version
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from sondedb.analysis import method as methods
from sondedb.analysis.inputs import Inputs
from sondedb.errors import UsageError, explain
from sondedb.numerics.hashing import content_hash
from sondedb.store import Database, products, results
from sondedb.store.results import Version

log = logging.getLogger(__name__)


def make(
    database: Database, method_name: str, subject: str, name: str | None, given: Mapping[str, Any]
) -> tuple[Version, bool]:
    """Run a method on a dataset (or product) and store the result, by default as `SUBJECT-METHOD`.

    Returns the version, and whether it is new: the same inputs and parameters make no new one.
    """
    database.require_writable()
    method = methods.named(method_name)
    name = name or f"{subject.partition('@')[0]}-{method.name}"
    with database.read() as connection:
        results.find(connection, subject)
        results.newest(connection, name, "product")
    try:
        parameters = method.parameters(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        raise UsageError(explain(error)) from None
    inputs = Inputs(database, subject)
    result = method.compute(inputs, parameters)
    for warning in result.warnings:
        log.warning("%s: %s", name, warning)
    resolved = parameters.model_dump(mode="json")
    identity = content_hash([method.name, method.version, resolved, [source.hash for source in inputs.read]])
    libraries = {"python": platform.python_version()} | {name: installed_version(name) for name in ("numpy", "scipy")}
    described = {
        "parameters": resolved,
        "summary": plain(result.summary | {"warnings": result.warnings}),
        "libraries": libraries,
    }
    with database.write() as connection:
        last = results.newest(connection, name, "product")
        read_before = [source.result_id for source in products.inputs(connection, last.id)] if last else []
        if last and last.hash == identity and read_before == [source.result_id for source in inputs.read]:
            return last, False
        values = {key: json.dumps(value) for key, value in described.items()} | {
            "method": method.name,
            "method_version": method.version,
        }
        return products.add(connection, name, identity, inputs.read, result.data, result.tables, **values), True


def reproduce(database: Database, reference: str) -> dict[str, Any]:
    """Compute a product again from what it pinned, and compare every array."""
    with database.read() as connection:
        version = results.find(connection, reference, "product")
        details, pinned = products.details(connection, version.id), products.inputs(connection, version.id)
        stored = products.data(connection, version.id)
    method = methods.named(details["method"])
    again = method.compute(Inputs(database, None, pinned), method.parameters(**details["parameters"])).data
    errors = {str(name): _difference(stored.variables[name], again.variables.get(name)) for name in stored.variables}
    differences = {name: error for name, error in errors.items() if not error <= method.tolerance}
    if differences and details["method_version"] != method.version:
        log.warning(
            "%s was made by version %d of its method, which is now at %d",
            version,
            details["method_version"],
            method.version,
        )
    largest = max(errors.values(), default=0.0)
    return {
        "product": str(version),
        "reproduced": not differences,
        "arrays": len(errors),
        "tolerance": method.tolerance,
        "largest_difference": largest if np.isfinite(largest) else None,
        "differences": sorted(differences),
    }


def plain(value: Any) -> Any:
    """NumPy values as JSON's own, with None for NaN."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _difference(stored: xr.Variable, again: xr.Variable | None) -> float:
    """The largest, relative to the stored array's largest magnitude. Infinite if they do not even correspond."""
    if again is None or again.shape != stored.shape:
        return np.inf
    old, new = stored.values, again.values
    if old.dtype.kind != "f":
        return (
            0.0
            if np.array_equal(
                old, new.astype(old.dtype if old.dtype.kind != "U" else str), equal_nan=old.dtype.kind == "M"
            )
            else np.inf
        )
    known = np.isfinite(old)
    if not np.array_equal(known, np.isfinite(new)):
        return np.inf
    return float(np.abs(old[known] - new[known]).max(initial=0) / (np.abs(old[known]).max(initial=0) or 1.0))
