"""The manual says what the product does."""

import re
import shlex

import pytest

from sondedb.schema import metadata, views
from tests.conftest import ROOT
from tools import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", reference.PAGES)
def test_the_generated_pages_are_current(page):
    assert (reference.DOCS / page).read_text() == reference.PAGES[page](), "run: python -m tools.reference"


def test_the_schema_page_names_every_table_and_view():
    page = (ROOT / "docs/schema.md").read_text()
    assert [name for name in (*metadata.tables, *views.stored_views("postgresql")) if f"`{name}`" not in page] == []


def test_links_lead_somewhere_and_the_readme_reaches_every_page():
    links = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()) for page in PAGES}
    targets = {page: {(page.parent / link).resolve() for link in found} for page, found in links.items()}
    assert [target for found in targets.values() for target in found if not target.exists()] == []
    assert {page.resolve() for page in PAGES[1:]} <= targets[PAGES[0]]


def test_the_tutorials_run(cli, tmp_path, monkeypatch):
    """In order, as a reader would. A comment after a command is something that it must print."""
    monkeypatch.chdir(tmp_path)
    count = 0
    for name in ("curate", "audit", "report"):
        page = (ROOT / f"docs/tutorials/{name}.md").read_text()
        for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
            if language == "toml":
                (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block)
            for line in block.splitlines() if language == "sh" else ():
                command, _, printed = line.partition("  # ")
                program, *arguments = shlex.split(command)
                assert program == "sondedb"
                assert printed in cli("sondedb.sqlite", *arguments).out, line
                count += 1
    assert count > 20
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)
    exec(example, {})
