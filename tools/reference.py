"""Write docs/commands.md and docs/api.md from the code.

usage: python -m tools.reference
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from sondedb.archive import Archive
from sondedb.cli import app

DOCS = Path(__file__).parent.parent / "docs"
_NOTE = "<!-- Written by tools/reference.py. -->\n"

_EXAMPLE = """\
```python
from sondedb import Archive

with Archive("sondedb.sqlite") as archive:
    archive.curate("demo-files/station", name="winter", months=[12, 1, 2, 3])
    worst = archive.audit_queue(limit=1)
    archive.review(worst["id"][0], "reject", reason="a sensor fault")
    model = archive.product_data("winter-eof")
    print(model["temperature_eigenvalue"].sel(group="all")[:3].values)
```

`Archive`, `SondeError` and `UsageError` are the whole public API; every other module is private. Tables are pandas
DataFrames, arrays are xarray Datasets, and the rest are plain dictionaries.
"""


def commands(group: Any = None, path: str = "sondedb") -> Iterator[tuple[str, Any]]:
    """Every command that does something, by its full name."""
    for name, command in sorted((group or typer.main.get_command(app)).commands.items()):
        if not hasattr(command, "commands") or command.invoke_without_command:
            yield f"{path} {name}", command
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")


def commands_page() -> str:
    parts = [_NOTE + "# Commands\n\n`sondedb [--db PATH_OR_URL] COMMAND`. Each has `--help`.\n"]
    for name, command in commands():
        context = typer.Context(command, info_name=name)
        arguments = " ".join(piece for piece in command.collect_usage_pieces(context) if piece != "[OPTIONS]")
        records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
        rows = [
            f"| `{option}` | {' '.join(text.split())} |"
            for option, text in (map(_escaped, row) for row in records)
            if text
        ]
        table = "\n".join(["", "| | |", "|---|---|", *rows, ""]) if rows else ""
        parts.append(f"## {name}\n\n    {f'{name} {arguments}'.strip()}\n\n{inspect.cleandoc(command.help)}\n{table}")
    return "\n".join(parts)


def api_page() -> str:
    parts = [f"{_NOTE}# Python API\n\n{_EXAMPLE}\n{inspect.getdoc(Archive)}\n"]
    for facet in (Archive.__mro__[-2], *Archive.__bases__):
        parts.append(f"## {inspect.getmodule(facet).__doc__.split('.')[0]}\n")
        for name, member in vars(facet).items():
            if name == "__init__" or not name.startswith("_"):
                parts.append(f"**`{_call(name, member)}`**\n\n{inspect.getdoc(member) or ''}".rstrip() + "\n")
    return "\n".join(parts)


def _call(name: str, member: Any) -> str:
    if isinstance(member, property):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(member).parameters.values()][1:]
    call = ("Archive" if name == "__init__" else name) + str(inspect.Signature(parameters))
    return re.sub(r"<function (\w+) at \w+>", r"\1", call)


def _escaped(text: str) -> str:
    return text.replace("|", "\\|")


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
