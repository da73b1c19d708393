"""The manual says what the product does."""

import re
from importlib.metadata import version

import pytest

from sondedb.schema import metadata, views
from tests.conftest import ROOT
from tools import reference, tutorials

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", reference.PAGES)
def test_the_generated_pages_are_current(page):
    if page == "commands.md" and f"typer=={version('typer')}" not in (ROOT / "constraints.txt").read_text().split():
        pytest.skip("each release of Typer words its help in its own way, and the page is in the pinned one's")
    assert (reference.DOCS / page).read_text() == reference.PAGES[page](), "run: python -m tools.reference"


def test_the_schema_page_names_every_table_and_view():
    page = (ROOT / "docs/schema.md").read_text()
    assert [name for name in (*metadata.tables, *views.stored_views("postgresql")) if f"`{name}`" not in page] == []


def test_links_lead_somewhere_and_the_readme_reaches_every_page():
    links = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()) for page in PAGES}
    targets = {page: {(page.parent / link).resolve() for link in found} for page, found in links.items()}
    assert [target for found in targets.values() for target in found if not target.exists()] == []
    assert {page.resolve() for page in PAGES[1:]} <= targets[PAGES[0]]


def test_paths_in_the_source_tree_exist():
    named = {path for page in PAGES for path in re.findall(r"`([\w/]+/\w+\.py)`", page.read_text())}
    real = [path for path in named if not re.search(r"[A-Z]{4}", path)]  # NAME is a placeholder
    assert [path for path in real if not (ROOT / path).exists() and not (ROOT / "sondedb" / path).exists()] == []


@pytest.mark.parametrize("series", tutorials.SERIES)
def test_the_tutorials_print_what_they_show(series, cli, tmp_path, monkeypatch):
    """In order, as a reader would run them."""
    monkeypatch.chdir(tmp_path)
    for name, value in tutorials.ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    pages = set()
    for step in tutorials.steps(series, tmp_path):
        output = cli("sondedb.sqlite", *step.arguments).out
        assert step.shown, f"{step.command} shows no output"
        assert tutorials.not_printed(step.shown, output) == [], f"{step.command}: run python -m tools.tutorials"
        pages.add(step.page.stem)
    assert pages == set(tutorials.SERIES[series])
    if series == "station":  # the API page's example reads the files that these tutorials made
        (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)
        exec(example, {})


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        (["made ... by me", "...", "members 484"], []),
        (["members 48"], ["members 48"]),
        (["made ... by you"], ["made ... by you"]),
        (["members 484", "made ..."], ["made ..."]),
    ],
)
def test_a_shown_line_must_be_printed_whole_and_in_order(shown, missing):
    assert tutorials.not_printed(shown, "made  12:00 by me\nhash  5d41\n  members   484\n") == missing


def test_mending_replaces_only_the_line_that_changed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("$ sondedb qc\nRun ...\n  good 12\n")
    tutorials.mend(tutorials.Step(page, "sondedb qc", ["Run ...", "  good 12"]), "Run 3\n  good 13\n")
    assert page.read_text() == "$ sondedb qc\nRun ...\n  good 13\n"
