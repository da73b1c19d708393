"""A table's known columns, and what is wrong with its rows.

A column is held as its distinct cells and a code per row. That keeps millions of rows small, decodes each spelling
once, and lets the whole column decide what an ambiguous date or number means.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sondedb.etl.readers.table.header import Column
from sondedb.etl.reading import Refusal
from sondedb.numerics.types import Bools, Ints

NO_PROFILE = 0


@dataclass(frozen=True)
class Cells:
    column: Column
    distinct: list[str]
    """Without spaces around them, and empty for any word that stands for a missing value."""
    codes: NDArray[np.int32]

    @property
    def filled(self) -> Bools:
        return np.array(list(map(bool, self.distinct)), bool)[self.codes]


@dataclass
class Sheet:
    lines: Ints
    parts: Ints
    """For each row, how often the column names have been repeated above it."""
    columns: dict[str, Cells]
    """By quantity."""
    open_ended: Bools
    """The rows whose last cell is missing."""
    faults: dict[int, str]
    """By row."""
    misshapen: set[int]
    """The rows with too few or too many cells."""
    strays: list[Refusal]
    """Lines of words among the rows, such as footnotes."""
    notices: list[str] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    """What the user has to supply before it can be read, each with its option."""
    missing_codes: list[float] = field(default_factory=list)
    """The numbers that its format or its title rows declare to stand for a missing value."""
    is_part: bool = False
    """Whether the table has more rows than these."""
    decisions: dict[str, object] = field(default_factory=dict)
    """What whole columns have decided about how it is read, by subject. An empty text is a question left open."""
    profile_keys: NDArray[np.uint64] | None = None
    """For each row of a part that holds profiles, a hash of what tells its profile from others, or `NO_PROFILE`."""

    def __len__(self) -> int:
        return len(self.lines)

    def decode(self, name: str, parse: Callable[[str], Any], blank: Any) -> NDArray[Any]:
        """A column's value in each row. Where `parse` raises a ValueError, the row gets a fault."""
        cells, values, causes = self.columns[name], [], {}
        for code, cell in enumerate(cells.distinct):
            try:
                values.append(parse(cell) if cell else blank)
            except (ValueError, OverflowError) as error:
                values.append(blank)
                causes[code] = f"{cells.column.label} is {cell[:60]!r}, {error}"
        for row in np.flatnonzero(np.isin(cells.codes, list(causes))).tolist():
            self.faults.setdefault(row, causes[int(cells.codes[row])])
        return np.array(values, object if blank is None else float)[cells.codes]

    def blame(self, rows: Bools, cause: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self.faults.setdefault(row, cause)

    def example(self, name: str, cell: str) -> str:
        """Where a cell first stands, for a message."""
        cells = self.columns[name]
        return (
            f"line {self.lines[np.argmax(cells.codes == cells.distinct.index(cell))]}: {cells.column.label} is {cell!r}"
        )
