"""The report on a dataset, or on one product: one HTML file that needs nothing else, or that page printed as PDF."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup, escape
from plotly.io.json import to_json_plotly

from sondedb.export.recipe import software
from sondedb.export.recipe.steps import Recipe
from sondedb.figures import labels, printing, style
from sondedb.figures.observations import false_flags, history, inventory
from sondedb.figures.observations.stations import station_map
from sondedb.observations.times import now
from sondedb.report import summary, templating
from sondedb.report.caveats import of_report
from sondedb.report.contents import Contents, check_table, class_rules
from sondedb.report.destination import check_report, is_pdf, save_report
from sondedb.report.outline import Outline
from sondedb.report.recipe import commands
from sondedb.store import Database, results
from sondedb.version import __version__

_SCRIPT_HERE = b"<!-- plotly.js -->"
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) (?=°C|%|±|(K|m|mm|km|hPa|UTC)\b)|(?<=±) ")
_DATE = re.compile(r"\b\d{4}-\d\d(-\d\d)?\b")


def write_report(database: Database, reference: str, path: Path) -> None:
    """Write the report on the dataset or product that `reference` names."""
    check_report(database, path)
    save_report(database, path, compose(database, reference, as_pdf=is_pdf(path)))


def compose(database: Database, reference: str, *, as_pdf: bool) -> bytes:
    """The content of a report's file.

    `Contents` gathers the facts. `summary`, `findings`, `caveats` and `recipe` word them, `Outline` puts them in order,
    and `templates/report.html` lays them out.
    """
    with database.read() as connection:
        contents = Contents.of(connection, results.find(connection, reference))
        content = page(contents, contents.recipe, software.caveats(contents.recipe, database.plugins))
    return printing.page_as_pdf(content.decode()) if as_pdf else content


def page(contents: Contents, recipe: Recipe, caveats: list[str], *, attachment_folder: str = "") -> bytes:
    """The whole HTML file. In a release, the recipe's attachments are files in `attachment_folder`."""
    before, _, after = _render(contents, recipe, caveats, attachment_folder).encode().partition(_SCRIPT_HERE)
    # As bytes, and past the template: it is nearly 5 MB.
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return b"".join([before, b"<script>", script, b"</script>", after])


def _render(contents: Contents, recipe: Recipe, caveats: list[str], attachment_folder: str) -> str:
    environment = templating.environment()
    environment.tests["table"] = lambda content: isinstance(content, pd.DataFrame)
    environment.filters |= {
        "heading": labels.heading,
        "unbroken": _unbroken,
        "css_text": _css_text,
        "settings": labels.settings,
        "method": labels.method,
        "selection": labels.selection,
        "cause": summary.cause,
        "checks": check_table,
        "classes": class_rules,
        "table": lambda rows: Markup(labels.html_table(rows)),
        "figure": _figure_json,
    }
    return environment.get_template("report.html").render(
        contents=contents,
        title=summary.title(contents),
        where_and_when=labels.capitalised(summary.where_and_when(contents)),
        subtitle=summary.subtitle(contents),
        opening=summary.opening(contents),
        record=summary.record(contents),
        quality=summary.quality(contents),
        outline=Outline(contents.products),
        warnings=of_report(contents),
        figures=_inventory_figures(contents),
        classes=_class_table(contents.members),
        false_flags=false_flags.readable(contents.false_flags, ["station", "check", "among"]),
        events=history.readable(contents.events).drop(columns="id"),
        commands=commands(recipe, attachment_folder),
        attachments={} if attachment_folder else recipe.attachments,
        in_release=bool(attachment_folder),
        caveats=caveats,
        config=style.CONFIG | {"responsive": True},
        written=now(),
        software=__version__,
    )


def _inventory_figures(contents: Contents) -> dict[str, Any]:
    rejected = contents.exclusions[contents.exclusions["cause"] == "rejected"].assign(status="rejected")
    judged = pd.concat([table[["time", "status"]] for table in (contents.members, rejected)])
    days = judged.assign(day=judged["time"].dt.normalize(), soundings=1)
    launches = contents.members.groupby(contents.members["time"].dt.normalize().rename("day")).size()
    has_several_positions = contents.stations["latitude"].count() > 1
    return {
        "map": station_map(contents.stations) if has_several_positions else None,
        "calendar": inventory.calendar(launches.reset_index(name="records")),
        "outcomes": inventory.over_time(days, "status", style.STATUSES),
    }


def _class_table(members: pd.DataFrame) -> pd.DataFrame:
    classes = members[["cloud_class", "daypart"]].fillna("unclassified")
    counts = classes.value_counts().unstack(fill_value=0)
    return counts.assign(all=counts.sum(axis="columns")).sort_values("all", ascending=False).reset_index()


def _unbroken(text: str) -> Markup:
    """So that no line ends inside a date, or between a number and its unit."""
    escaped = escape(_SPACE_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text))
    return Markup(_DATE.sub(r'<span class="time">\g<0></span>', str(escaped)))


def _css_text(text: str) -> Markup:
    """A string of a style sheet, with every character as its code, so that none can end it."""
    return Markup('"' + "".join(f"\\{ord(character):06x}" for character in text) + '"')


def _figure_json(figure: go.Figure) -> Markup:
    """For a script element, which no text in the figure must be able to close."""
    return Markup(to_json_plotly(figure.to_dict(), engine="json").replace("<", "\\u003c"))
