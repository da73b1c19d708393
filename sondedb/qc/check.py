"""What a check is: a pure function from evidence to findings, which describes itself.

    @check(version=1, source="NCAR EOL")
    def wind_speed(evidence: Evidence, *, bad_ms: Annotated[float, "m/s: fastest believable wind"] = 150) -> Findings:
        '''One sentence on what it looks for.'''

Its name is the function's, and its parameters are the keyword arguments, each with its unit and meaning.
"""

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from sondedb.declarations import Setting, settings_of
from sondedb.errors import PluginError
from sondedb.numerics.types import Bools, Index, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import VARIABLES, WHOLE_RECORD, WHOLE_SOUNDING, Mask, Repair, Severity
from sondedb.observations.kinds import SOUNDING, Kind
from sondedb.plugins import Plugin
from sondedb.qc.doubts import Testimony
from sondedb.qc.station_record import StationRecord
from sondedb.qc.water_record import WaterRecord

T = TypeVar("T")

_RESERVED_SETTINGS = ("enabled", "severity", "version", "plugin", "absent", "kind", "late")
"""A run records these for a check beside its own parameters."""


@dataclass(frozen=True)
class Evidence:
    """What a check may look at."""

    batch: Batch
    """Records of one station in order of time, with the values that earlier checks found bad already masked."""
    reported: Batch | None = None
    """The same with nothing masked, once anything is."""
    station_record: StationRecord | None = None
    """For `late` checks of soundings: all the station's soundings in summary, of which the batch may be a part."""
    record_rows: Ints | None = None
    """The batch's rows in `station_record`."""
    nearby: Mapping[Kind, Batch] = field(default_factory=dict)
    """For `late` checks of soundings: the cloud reports and column water from around the station, less bad values."""
    water_record: WaterRecord | None = None
    """For checks of column water: the station's whole record in summary, if the batch is only some days of it."""
    _derived: dict[Any, tuple[list[Any], Any]] = field(default_factory=dict, repr=False)

    @cached_property
    def record(self) -> StationRecord:
        """`station_record`, or else the summary of the batch alone."""
        return self.station_record or StationRecord.of([self.batch])

    @cached_property
    def water(self) -> WaterRecord:
        """`water_record`, or else the summary of the batch alone."""
        return self.water_record or WaterRecord.of(self.batch)

    @property
    def rows(self) -> Ints:
        """The batch's rows in `record`."""
        return np.arange(len(self.batch)) if self.record_rows is None else self.record_rows

    def take(self, rows: Ints) -> "Evidence":
        """The evidence on some of the batch's records."""
        reported = self.reported.take(rows) if self.reported else None
        return Evidence(self.batch.take(rows), reported, self.record, self.rows[rows], self.nearby)

    def derived(self, key: Any, arrays: Sequence[str], work: Callable[[], T]) -> T:
        """The result of `work`, which checks share until one of them masks any of these arrays."""
        inputs = [self.batch.arrays.get(name) for name in arrays]
        if key not in self._derived or any(map(operator.is_not, inputs, self._derived[key][0])):
            self._derived[key] = inputs, work()
        result: T = self._derived[key][1]
        return result


@dataclass(frozen=True)
class Flag:
    """What one check says about one variable and layer of one record."""

    row: int
    """The record's row in the batch."""
    variable: str
    """For a sounding, one of `VARIABLES` or `WHOLE_SOUNDING`. For other kinds, a field, an array or `WHOLE_RECORD`."""
    severity: Severity
    message: str
    first_level: int | None = None
    last_level: int | None = None
    """Counted within the record, both included. Both are None for the whole record."""
    value: float | None = None
    threshold: float | None = None
    """What the check measured, and the limit that this passed."""
    proposal: Sequence[Repair] = ()
    """The repairs that would explain the flag, which a reviewer may accept."""

    @property
    def mask(self) -> Mask:
        """What it masks if it is bad."""
        return Mask(self.variable, self.first_level, self.last_level)


@dataclass
class Findings:
    """What a check returns: which records it could test, and its flags, which the `flag_` methods add.

    They take the `variable`, a `severity` ("suspect" only warns, "bad" masks), and a `message` for the auditor.
    """

    batch: Batch
    tested: Bools
    """For each record, whether the check could run. "Could not be tested" is not "passed"."""
    flags: list[Flag] = field(default_factory=list)
    testimony: list[Testimony] = field(default_factory=list)
    """What a `weighed` check gives in place of flags."""

    def flag_record(
        self,
        row: Index,
        variable: str,
        severity: Severity | str,
        message: str,
        *,
        value: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
    ) -> None:
        """Flag a variable throughout the record in this row of the batch, or the record itself."""
        if np.ndim(row):
            raise PluginError("flag_record flags one record: call it for each row in np.flatnonzero(...)")
        if not 0 <= row < len(self.batch):
            raise PluginError(f"flag_record takes a row of the batch, from 0 to {len(self.batch) - 1}, not {row}")
        self._require_variable(variable)
        flag = Flag(
            int(row), variable, _severity(severity), message, value=_rounded(value), threshold=_rounded(threshold)
        )
        self.flags.append(flag)

    def flag_layer(
        self,
        first: Index,
        last: Index,
        variable: str,
        severity: Severity | str,
        message: str,
        *,
        value: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
        proposal: Sequence[tuple[str, Index, float]] = (),
    ) -> None:
        """Flag the levels of one record from one index into the batch's flat arrays to another, both included.

        `proposal` has an (array, flat index, value) for each repair that would explain the flag.
        """
        ragged = self.batch.ragged
        if np.ndim(first) or np.ndim(last):
            raise PluginError("flag_layer flags one layer: call it for each, with two single indices")
        if not 0 <= first <= last < ragged.size or ragged.owner[first] != ragged.owner[last]:
            raise PluginError(
                "flag_layer takes two indices into the batch's flat arrays, in order and in one record,"
                f" not {first} and {last}"
            )
        self._require_variable(variable)
        row = int(ragged.owner[first])
        start = int(ragged.offsets[row])
        flag = Flag(
            row,
            variable,
            _severity(severity),
            message,
            first_level=int(first) - start,
            last_level=int(last) - start,
            value=_rounded(value),
            threshold=_rounded(threshold),
            proposal=[Repair(array, int(index) - start, _six_digits(new)) for array, index, new in proposal],
        )
        self.flags.append(flag)

    def flag_pressures(
        self,
        row: Index,
        layer_hpa: tuple[float, float],
        variable: str,
        severity: Severity | str,
        message: str,
        *,
        value: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
    ) -> None:
        """Flag the levels of a sounding between two pressures, bottom first, or else the one nearest to them.

        Only the levels that have the variable count, unless none with a pressure has it. A sounding without any
        pressure has no such layer, and gets no flag.
        """
        self._require_variable(variable, list(VARIABLES))
        bottom_hpa, top_hpa = layer_hpa
        levels = self.batch.ragged.row(row)
        pressure = self.batch["pressure_hpa"][levels]
        is_candidate = np.isfinite(pressure)
        if not is_candidate.any():
            return
        has_value = np.any([np.isfinite(self.batch[array][levels]) for array in VARIABLES[variable]], axis=0)
        if (is_candidate & has_value).any():
            is_candidate &= has_value
        outside_hpa = np.maximum(pressure - bottom_hpa, top_hpa - pressure).clip(0)
        outside_hpa[~is_candidate] = np.inf
        nearest = levels.start + np.flatnonzero(outside_hpa == outside_hpa.min())
        self.flag_layer(nearest[0], nearest[-1], variable, severity, message, value=value, threshold=threshold)

    def _require_variable(self, variable: str, known: Sequence[str] = ()) -> None:
        known = known or self._variables
        if variable not in known:
            raise PluginError(f"a flag on {self.batch.kind.plural} names one of {', '.join(known)}, not {variable!r}")

    @cached_property
    def _variables(self) -> list[str]:
        kind = self.batch.kind
        if kind is SOUNDING:
            return [*VARIABLES, *WHOLE_SOUNDING]
        return [*kind.fields, *kind.arrays, WHOLE_RECORD]


Function = Callable[..., Findings]


@dataclass(frozen=True)
class Check:
    name: str
    version: int
    kind: Kind
    source: str
    description: str
    parameters: Mapping[str, Setting]
    function: Function
    late: bool = False
    enabled: bool = True
    weighed: bool = False
    plugin: Plugin | None = None
    """The plug-in that it is from, if it is not built in."""

    def __call__(self, evidence: Evidence, **parameters: Any) -> Findings:
        if self.plugin is None:
            return self.function(evidence, **parameters)
        with self.plugin.blamed(f"in the check {self.name}"):
            return _vetted(self.function(_read_only(evidence), **parameters), len(evidence.batch))


@overload
def check(function: Function, /) -> Check: ...
@overload
def check(
    *,
    version: int = 1,
    source: str = "",
    kind: Kind = SOUNDING,
    late: bool = False,
    enabled: bool = True,
    weighed: bool = False,
) -> Callable[[Function], Check]: ...
def check(
    function: Function | None = None,
    /,
    *,
    version: int = 1,
    source: str = "",
    kind: Kind = SOUNDING,
    late: bool = False,
    enabled: bool = True,
    weighed: bool = False,
) -> Any:
    """Declare `def name(evidence, *, setting=default, ...)` as the check `name`.

    Parameters
    ----------
    version : raise it when the same evidence and parameters would give other flags.
    source : where the idea and the limits are from.
    kind : the kind of observation that it checks.
    late : run it after all the others have been through the station. A late check of soundings may read
        `Evidence.record` and `Evidence.nearby`.
    enabled : whether it runs where the rules do not say.
    weighed : for built-in checks of soundings, which give testimony on values in doubt: see `qc/doubts.py`.
    """
    if not isinstance(kind, Kind):
        raise PluginError(f"a check's kind is one such as SOUNDING or WATER, from sondedb.extend, not {kind!r}")

    def declare(function: Function) -> Check:
        parameters = settings_of(function, "evidence: Evidence")
        for name in parameters:
            if name in _RESERVED_SETTINGS:
                raise PluginError(f"{function.__name__} cannot have a setting called {name!r}, which every check has")
        description = inspect.getdoc(function) or ""
        return Check(
            function.__name__,
            version,
            kind,
            source,
            description,
            parameters,
            function,
            late or weighed,
            enabled,
            weighed,
        )

    return declare(function) if function else declare


def _read_only(evidence: Evidence) -> Evidence:
    """So that a plug-in that writes into an array fails, and does not change what the other checks see."""
    arrays = {name: values.view() for name, values in evidence.batch.arrays.items()}
    for view in arrays.values():
        view.flags.writeable = False
    return replace(evidence, batch=replace(evidence.batch, arrays=arrays), _derived={})


def _vetted(findings: Any, records: int) -> Findings:
    if not isinstance(findings, Findings):
        raise PluginError(f"it must end with `return findings`, a Findings, but it returned {type(findings).__name__}")
    tested = np.asarray(findings.tested)
    if tested.dtype != bool or tested.shape not in ((), (records,)):
        raise PluginError(
            f"`tested` must have a True or False for each of the {records:,} records, but it is {tested.dtype}"
            f" with the shape {tested.shape}"
        )
    findings.tested = np.broadcast_to(tested, records)
    return findings


def _severity(given: Severity | str) -> Severity:
    try:
        return Severity(given)
    except ValueError:
        raise PluginError(f"a flag's severity is 'suspect' or 'bad', not {given!r}") from None


def _rounded(value: ArrayLike | None) -> float | None:
    number = np.nan if value is None else float(np.asarray(value))
    return _six_digits(number) if np.isfinite(number) else None


def _six_digits(number: float) -> float:
    """So that rounding noise does not make a new flag of an old one."""
    return float(f"{number:.6g}")
