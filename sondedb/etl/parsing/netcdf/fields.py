"""From a file's variables to the archive's fields and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sondedb.errors import FileRefused
from sondedb.etl.parsing.netcdf.file import File, Variable, spread
from sondedb.numerics.types import Floats
from sondedb.observations import units

_RESPELLINGS = (
    (r"^(unitless|dimensionless)$", "1"),
    (r"\*\*|[()]", ""),
    (r"\s+(above .*|[am][gs]l|amsl)$", ""),
    (r"^deg(rees?)? [-\d].*", "deg"),  # followed by its range
)


@dataclass(frozen=True)
class Field:
    """Where a format keeps one quantity."""

    names: str
    """Of the variables that may hold it, best first, with spaces between."""
    unit: str | None
    """The archive's; None for a code."""
    standard: str | None = None
    """Its CF standard name, for when no name fits."""
    documented: str | None = None
    """The unit that the format's description gives, for a variable that states none."""
    slip: str | None = None
    """A wrong label that such files are known to carry in place of the documented unit."""

    def find(self, file: File, rank: range = range(9)) -> Variable | None:
        return file.find(*self.names.split(), standard=self.standard, rank=rank)

    def require(self, file: File) -> Variable:
        return self.find(file) or file.require(*self.names.split())

    def read(self, file: File, variable: Variable, like: Variable | None = None) -> Floats:
        """The variable in the archive's unit, and in the shape of `like`."""
        values = variable.numbers()
        if self.unit:
            scale, offset = self._conversion(file, variable, self.unit)
            values = values * scale + offset
        return spread(values, variable, like) if like else values

    def _conversion(self, file: File, variable: Variable, to: str) -> tuple[float, float]:
        name, given = variable.name, {name.lower(): unit for name, unit in file.options.units.items()}
        unit = given.get(name.lower(), variable.unit)
        if self.documented and name.lower() not in given and unit in ("", self.slip):
            cause = f"is labelled {unit}, a known slip" if unit else "states no unit"
            file.notices.append(f"{name} {cause}: it is read in {self.documented}, as the format prescribes")
            unit = self.documented
        if not unit:
            raise FileRefused(f"its variable {name} states no unit: give --unit {name}=UNIT")
        for pattern, replacement in _RESPELLINGS:
            unit = re.sub(pattern, replacement, unit, flags=re.IGNORECASE)
        try:
            return units.conversion("kg/kg" if (unit, to) == ("1", "g/kg") else unit, to)
        except units.UnknownUnit as error:
            raise FileRefused(f"in its variable {name}, {error}: give --unit {name}=UNIT") from None


def read(file: File, fields: Mapping[str, Field], like: Variable) -> dict[str, Floats]:
    """Those of the fields that the file has, each in the shape of `like`."""
    found = {name: field.find(file) for name, field in fields.items()}
    return {name: fields[name].read(file, variable, like) for name, variable in found.items() if variable}
