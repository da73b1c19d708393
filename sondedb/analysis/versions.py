"""What each version of a method changed, and whether a stored product was made by another than today's."""

from typing import Protocol

from sondedb.analysis import method as methods
from sondedb.plugins import Plugins
from sondedb.results.staleness import made_from
from sondedb.store import Connection, products
from sondedb.store.results import Version

_ORDER_OF_LEVELS = "levels that a file lists out of order, or before the surface, are no longer lost"
_SONDE_FROM_HISTORY = "the station's history gives the sonde where a file names none"
_SONDE_CODES = "a sonde's two-figure code is read by its date"
_RH_TREND_ERROR = "the error of a trend of relative humidity includes that of a homogenised temperature"
_UNDER_A_GAP = "a level without temperature or humidity no longer takes z, s and q1 from the levels under it"

CHANGES = {
    "climatology": {
        2: "seasons and the year are formed from the months, a figure with too few values is withheld, "
        "trends heed the breaks in the station's history, and " + _ORDER_OF_LEVELS,
        3: _RH_TREND_ERROR,
    },
    "normals": {2: _RH_TREND_ERROR},
    "homogenization": {2: _RH_TREND_ERROR},
    "eof": {2: _ORDER_OF_LEVELS},
    "scorecard": {2: _ORDER_OF_LEVELS},
    "wind": {2: _ORDER_OF_LEVELS},
    "water": {2: _ORDER_OF_LEVELS},
    "comparison": {
        2: "the standard error of the bias allows for serial correlation",
        3: _SONDE_FROM_HISTORY,
        4: _SONDE_CODES,
    },
    "correction": {
        2: "a sounding is scaled to a robust mean of the column water around it",
        3: _SONDE_FROM_HISTORY,
        4: f"{_SONDE_CODES}, and the default time constant of the RS92 is GRUAN's",
    },
    "analysis": {2: _ORDER_OF_LEVELS, 3: _UNDER_A_GAP},
    "sensitivity": {2: _ORDER_OF_LEVELS, 3: _UNDER_A_GAP},
}
"""For each built-in method, what every version after its first corrected."""


def changes_behind(connection: Connection, version: Version, plugins: Plugins) -> list[str]:
    """`changes_of_method` for a product, and for every product that it or a corrected dataset rests on."""
    changes = []
    for source in made_from(connection, version):
        changes += changes_behind(connection, source, plugins)
    if version.kind == "product":
        changes += changes_of_method(version, products.stored(connection, version.id), plugins)
    return list(dict.fromkeys(changes))


class MadeBy(Protocol):
    """What a stored product, or a step of a release, says of its method."""

    @property
    def method(self) -> str: ...
    @property
    def method_version(self) -> int: ...
    @property
    def plugin(self) -> str | None: ...


def changes_of_method(version: Version | str, product: MadeBy, plugins: Plugins) -> list[str]:
    """A clause for each way in which a product's method is no longer what made it.

    Nothing can be said of a plug-in that is not among the `plugins`, or of a method that only a later release has.
    """
    known = methods.of_plugins(plugins) if product.plugin else methods.BUILT_IN
    if product.method not in known:
        return []
    method = methods.named(product.method, plugins)
    changes = []
    if product.method_version != method.version:
        change = (
            f"{version} was made by version {product.method_version} of its method, which is now at {method.version}"
        )
        corrected = CHANGES.get(method.name, {})
        since = [words for number, words in corrected.items() if product.method_version < number <= method.version]
        changes.append(f"{change} ({'; '.join(since)})" if since else change)
    if method.plugin and method.plugin.label != product.plugin:
        changes.append(f"{version} was made by the plug-in {product.plugin}, which is now {method.plugin.label}")
    return changes
