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
from sondedb.archive.base import Base
from sondedb.archive.documentation import KEYS_HEADING, described_keys, typed_dicts_of
from sondedb.cli import app

DOCS = Path(__file__).parent.parent / "docs"
_NOTE = "<!-- Written by tools/reference.py. -->\n"

_EXAMPLE = """\
```python
from sondedb import Archive

with Archive("sondedb.sqlite") as archive:
    winter = archive.curate("demo-files/station", name="winter", months=[12, 1, 2, 3])
    worst = archive.audit_queue(limit=1)
    archive.review(worst, "reject", reason="a sensor fault")
    model = archive.product_data(winter)
    print(model["temperature_eigenvalue"].sel(group="all")[:3].values)
```

[The tutorial](tutorials/python.md) goes step by step. `help(Archive.fit)` shows what this page does.

The public API is `Archive`, `SondeError`, `UsageError` and, for [plug-ins](plugins.md), `sondedb.extend`. Tables are
pandas DataFrames, arrays are xarray Datasets, and the rest are plain dictionaries. The keys of [settings](#settings)
and [results](#results) are declared as TypedDicts, which `sondedb.archive.settings` and `sondedb.archive.results` offer
for annotations. Every other module is private.
"""


def commands(group: Any = None, path: str = "sondedb") -> Iterator[tuple[str, Any]]:
    """Every command that does something, by its full name."""
    for name, command in sorted((group or typer.main.get_command(app)).commands.items()):
        if not hasattr(command, "commands") or command.invoke_without_command:
            yield f"{path} {name}", command
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")


def commands_page() -> str:
    parts = [_NOTE + "# Commands\n\n`sondedb [--db PATH_OR_URL] [--plugin FILE.py] COMMAND`. Each has `--help`.\n"]
    for name, command in commands():
        context = typer.Context(command, info_name=name)
        arguments = [piece for piece in command.collect_usage_pieces(context) if piece != "[OPTIONS]"]
        usage = " ".join([name, *arguments])
        rows = []
        for parameter in command.params:
            option, text = parameter.get_help_record(context) or ("", "")
            if text:
                rows.append((f"`{option}`", text))
        table = f"\n{_table(rows)}" if rows else ""
        parts.append(f"## {name}\n\n    {usage}\n\n{inspect.cleandoc(command.help)}\n{table}")
    return "\n".join(parts)


def api_page() -> str:
    parts = [f"{_NOTE}# Python API\n\n{_EXAMPLE}\n{inspect.getdoc(Archive)}\n"]
    typed_dicts = {}
    for subject in (Base, *Archive.__bases__):
        parts.append(f"## {inspect.getmodule(subject).__doc__.split('.')[0]}\n")
        for name in vars(subject):
            if name == "__init__" or not name.startswith("_"):
                member = getattr(subject, name)
                used = [] if isinstance(member, property) else typed_dicts_of(member)
                typed_dicts |= dict.fromkeys(used)
                parts.append(_method_section(name, member, used))

    parts.append("## Settings\n\nA setting that is left out, or is None, has its default.\n")
    parts += [_keys_section(typed_dict) for typed_dict in typed_dicts if _is_settings(typed_dict)]
    parts.append("## Results\n")
    parts += [_keys_section(typed_dict) for typed_dict in typed_dicts if not _is_settings(typed_dict)]
    return "\n".join(parts)


def _method_section(name: str, member: Any, typed_dicts: list[type]) -> str:
    """Its NumPy-style docstring as Markdown, with links in place of the keys that `help()` lists."""
    docstring = inspect.getdoc(member).partition(KEYS_HEADING)[0]
    docstring, _, returns = docstring.partition("\n\nReturns\n-------\n")
    description, _, parameters = docstring.partition("\n\nParameters\n----------\n")
    title = "Archive" if name == "__init__" else name
    parts = [f"### {title}\n"]
    if not isinstance(member, property):
        parts.append(f"`{title}{_signature(member)}`\n")
    parts.append(f"{description}\n")
    if parameters:
        entries = re.findall(r"^(\S.*)\n((?: .*\n?)+)", parameters, re.MULTILINE)
        parts.append(_table([(f"`{names}`", text) for names, text in entries], "parameter", "meaning"))

    settings = [_link(typed_dict) for typed_dict in typed_dicts if _is_settings(typed_dict)]
    results = [_link(typed_dict) for typed_dict in typed_dicts if not _is_settings(typed_dict)]
    if settings:
        parts.append(f"**Settings:** {', '.join(settings)}.\n")
    if results:
        parts.append(f"**Returns:** a dictionary with the keys of {results[0]}.\n")
    if returns:
        parts.append(f"**Returns:** {returns}\n")
    return "\n".join(parts)


def _keys_section(typed_dict: type) -> str:
    rows = [(f"`{key}`", text) for key, text in described_keys(typed_dict).items()]
    return f"### {typed_dict.__name__}\n\n{inspect.getdoc(typed_dict)}\n\n{_table(rows, 'key', 'meaning')}"


def _is_settings(typed_dict: type) -> bool:
    return typed_dict.__name__.endswith("Settings")


def _link(typed_dict: type) -> str:
    return f"[{typed_dict.__name__}](#{typed_dict.__name__.lower()})"


def _signature(method: Any) -> str:
    """Without `self` and the annotations."""
    parameters = inspect.signature(method).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(bare)))


def _table(rows: list[tuple[str, str]], *titles: str) -> str:
    lines = [f"| {' | '.join(titles)} |" if titles else "| | |", "|---|---|"]
    for name, text in rows:
        lines.append(f"| {_escaped(name)} | {_escaped(' '.join(text.split()))} |")
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return text.replace("|", "\\|")


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
