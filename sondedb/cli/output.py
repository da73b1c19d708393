"""Printing results: aligned text for people, JSON and CSV for programs."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sondedb.errors import UsageError
from sondedb.formatting import as_json_value, as_text

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ISO_TIME = re.compile(r"^(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\d$")
_HASH_CHARACTERS = 12
_NARROWEST_WRAP = 30
"""With fewer characters than this left on a line, wrapped text is harder to read than a long line."""


def print_json(value: Any) -> None:
    print(json.dumps(as_json_value(value), indent=2))


def print_csv(table: "pd.DataFrame") -> None:
    """Every column. A cell that holds a list of words has them between semicolons; anything more nested is JSON."""
    from sondedb.export.spreadsheet import csv_text

    cells = table.copy()
    for name in table.columns:
        if table[name].dtype == object:
            cells[name] = table[name].map(_csv_cell)
    sys.stdout.write(csv_text(cells))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(item, str | int | float) for item in value):
        return "; ".join(map(str, value))
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(as_json_value(value))
    return value


def check_one_form(*, as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise UsageError("give --csv or --json, not both")


def print_data(table: "pd.DataFrame", *, as_json: bool, as_csv: bool) -> None:
    """The whole of a table for a program: for a command that was given `--json` or `--csv`."""
    check_one_form(as_json=as_json, as_csv=as_csv)
    if as_json:
        print_json(table)
    else:
        print_csv(table)


def text(value: Any, name: str = "") -> str:
    """One value on one line. `name` is its column's."""
    line = as_text(value, name, digits=6, longest_list=12)
    if name in ("hash", "sha256"):
        return line[:_HASH_CHARACTERS]
    # Text from a file must not be able to steer the terminal.
    return _CONTROL.sub(" ", _ISO_TIME.sub(r"\1 \2", line))


def print_table(
    table: "pd.DataFrame",
    columns: Sequence[str] | None = None,
    *,
    as_json: bool = False,
    as_csv: bool = False,
    empty: str = "None.",
    indent: str = "",
) -> None:
    """The chosen columns, aligned; or as JSON or CSV, every column. In a terminal the last column wraps."""
    if as_json or as_csv:
        print_data(table, as_json=as_json, as_csv=as_csv)
        return
    if table.empty:
        print(indent + empty)
        return
    names = list(table.columns if columns is None else columns)
    rows = [[str(name).replace("_", " ") for name in names]]
    for values in table[names].itertuples(index=False):
        rows.append([text(value, str(name)) for value, name in zip(values, names, strict=True)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    is_numeric = [table[name].dtype.kind in "iuf" for name in names]
    for row in rows:
        cells = []
        for cell, width, align_right in zip(row, widths, is_numeric, strict=True):
            cells.append(cell.rjust(width) if align_right else cell.ljust(width))
        start = indent + "".join(f"{cell}  " for cell in cells[:-1])
        _print_wrapped(start, cells[-1].rstrip())


def print_facts(facts: Mapping[str, Any], *, as_json: bool = False, indent: str = "  ") -> None:
    """A line for each fact that has a value; or all of them as JSON."""
    if as_json:
        print_json(facts)
        return
    lines = {}
    for name, value in _flattened(facts):
        line = text(value) if name == "hash" else text(value, name)  # only a table shortens a hash
        if line:
            lines[name.replace("_", " ")] = line
    width = max(map(len, lines), default=0)
    for label, line in lines.items():
        _print_wrapped(f"{indent}{label:<{width}}  ", line)


def print_counts(title: str, counts: Mapping[str, int]) -> None:
    """Reasons with their counts, under a title. Nothing if there are none."""
    if counts:
        print(f"\n{title}")
    for reason, count in counts.items():
        print(f"  {count:>7,}  {text(reason)}")


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A mapping that holds mappings takes a line for each."""
    for name, value in facts.items():
        if isinstance(value, Mapping) and any(isinstance(item, Mapping | list) for item in value.values()):
            yield from _flattened(value, f"{prefix}{name}: ")
        else:
            yield prefix + name, value


def _print_wrapped(start: str, rest: str) -> None:
    """In a terminal, `rest` is wrapped and its further lines are indented to where it began."""
    room = shutil.get_terminal_size().columns - len(start) - 1
    if sys.stdout.isatty() and _NARROWEST_WRAP <= room < len(rest):
        line_break = "\n" + " " * len(start)
        rest = line_break.join(textwrap.wrap(rest, room, break_long_words=False))
    print((start + rest).rstrip())
