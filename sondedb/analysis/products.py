"""Making a product, and making it again to compare."""

import json
import logging
import platform
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version as installed_version
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from sondedb.analysis import method as methods
from sondedb.analysis.inputs import Inputs
from sondedb.analysis.method import Result
from sondedb.errors import UsageError, explain
from sondedb.numerics.hashing import content_hash
from sondedb.store import Connection, Database, products, results
from sondedb.store.products import Input
from sondedb.store.results import Version

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Computed:
    """A product that is not stored yet. It can pass between processes."""

    method: str
    method_version: int
    subject: str
    parameters: dict[str, Any]
    """Resolved, as JSON values."""
    inputs: list[Input]
    result: Result
    libraries: dict[str, str]


def make(
    database: Database, method_name: str, subject: str, name: str | None, given: Mapping[str, Any]
) -> tuple[Version, bool]:
    """Run a method on a dataset (or product) and store the result, by default as `SUBJECT-METHOD`.

    Returns the version, and whether it is new: the same inputs and parameters make no new one.
    """
    check_name(database, name or _default_name(subject, methods.named(method_name).name))
    return store(database, compute(database, method_name, subject, given), name)


def check_name(database: Database, name: str) -> None:
    """Fail before long work if a product could not be stored under this name."""
    database.require_writable()
    with database.read() as connection:
        results.newest(connection, name, "product")


def compute(database: Database, method_name: str, subject: str, given: Mapping[str, Any]) -> Computed:
    """The first half of `make`, which only reads."""
    method = methods.named(method_name)
    with database.read() as connection:
        results.find(connection, subject)
    try:
        parameters = method.parameters(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        raise UsageError(explain(error)) from None
    inputs = Inputs(database, subject)
    result = method.compute(inputs, parameters)
    libraries = {"python": platform.python_version()} | {name: installed_version(name) for name in ("numpy", "scipy")}
    resolved = parameters.model_dump(mode="json")
    return Computed(method.name, method.version, subject, resolved, inputs.read, result, libraries)


def store(database: Database, computed: Computed, name: str | None = None) -> tuple[Version, bool]:
    """The second half of `make`."""
    name, result, read = name or _default_name(computed.subject, computed.method), computed.result, computed.inputs
    for warning in result.warnings:
        log.warning("%s: %s", name, warning)
    identity = _identity(computed.method, computed.method_version, computed.parameters, read)
    described = {
        "parameters": computed.parameters,
        "summary": plain(result.summary | {"warnings": result.warnings}),
        "libraries": computed.libraries,
    }
    values: dict[str, Any] = {key: json.dumps(value) for key, value in described.items()}
    values |= {"method": computed.method, "method_version": computed.method_version}
    with database.write() as connection:
        last = results.newest(connection, name, "product")
        read_before = [source.result_id for source in products.inputs(connection, last.id)] if last else []
        if last and last.hash == identity and read_before == [source.result_id for source in read]:
            return last, False
        return products.add(connection, name, identity, read, result.data, result.tables, **values), True


def damage(connection: Connection, version: Version) -> list[str]:
    """How a stored product differs from the hashes that it was stored with. Empty if it is whole."""
    try:
        details, read = products.details(connection, version.id), products.inputs(connection, version.id)
    except (ValueError, zlib.error):
        return [f"the description of {version} cannot be read"]
    found = []
    if _identity(details["method"], details["method_version"], details["parameters"], read) != version.hash:
        found.append(f"the method, parameters or inputs of {version} do not match its hash")
    if products.stored_data_hash(connection, version.id) != details["data_hash"]:
        found.append(f"the arrays, summary or table rows of {version} do not match their hash")
    return found


def _default_name(subject: str, method_name: str) -> str:
    return f"{subject.partition('@')[0]}-{method_name}"


def _identity(method_name: str, method_version: int, parameters: dict[str, Any], read: list[Input]) -> str:
    return content_hash([method_name, method_version, parameters, [source.hash for source in read]])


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
        new = new.astype(str if old.dtype.kind == "U" else old.dtype)
        return 0.0 if np.array_equal(old, new, equal_nan=old.dtype.kind == "M") else np.inf
    known = np.isfinite(old)
    if not np.array_equal(known, np.isfinite(new)):
        return np.inf
    return float(np.abs(old[known] - new[known]).max(initial=0) / (np.abs(old[known]).max(initial=0) or 1.0))
