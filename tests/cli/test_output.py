"""How results are worded in the terminal."""

import pandas as pd

from sondedb.cli import output, refreshing


def test_refresh_names_a_nested_figure_without_its_dot(capsys):
    moved = "left_out.a gap of over 3000 m 2 to 3; breakdowns.period.2008.bias -0.25 to 1.5"
    row = {"name": "p", "kind": "product", "outcome": "refreshed", "old": "p@1", "new": "p@2", "error": None}
    refreshing._print_outcomes(pd.DataFrame([row | {"moved": moved}]))
    printed = capsys.readouterr().out
    assert "left out: a gap of over 3000 m 2 to 3; breakdowns: period: 2008: bias -0.25 to 1.5" in printed


def test_a_seed_is_printed_as_it_is_typed_and_a_count_is_grouped(capsys):
    output.print_facts({"seed": 20240131, "draws": 20000})
    assert capsys.readouterr().out.split() == ["seed", "20240131", "draws", "20,000"]
