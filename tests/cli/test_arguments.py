"""Slips on the command line get a plain answer."""

import pytest

HUGE = "9" * 30


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["audit", "--limit", HUGE], "limit is too large"),
        (["audit", HUGE], "too large"),
        (["dataset", "show", "one@" + "9" * 5000], "its newest is one@1"),
        (["load", "~nobody-at-all/x"], "no such file"),
        (["load", ""], "not the name of a file"),
        (["export", "one", "~nobody-at-all/x.nc"], "does not exist"),
        (["--plugin", "~nobody-at-all/p.py", "status"], "cannot be read"),
        (["--db", "", "status"], "--db is empty"),
        (["soundings", "--from", ""], "--from is empty"),
    ],
)
def test_a_slip_is_explained(cli, single, arguments, cause):
    ran = cli(single, *arguments, code=None)
    assert ran.code
    assert cause in ran.err


def test_qc_can_keep_a_station_s_own_rules(cli, single, tmp_path):
    rules = tmp_path / "own.toml"
    rules.write_text("[checks.hydrostatic_height]\nenabled = false\n")
    cli(single, "qc", "--rules", rules)
    kept = cli(single, "qc", "--keep-rules", "--json")
    assert (kept.json["run"], kept.err) == (None, "")
    assert "not both" in cli(single, "qc", "--keep-rules", "--rules", rules, code=2).err
    assert "--keep-rules" in cli(single, "qc").err


def test_upgrading_a_mistyped_path_makes_no_archive(cli, tmp_path):
    mistyped = tmp_path / "archvie.sqlite"
    assert "there is no archive" in cli(str(mistyped), "db", "upgrade", code=1).err
    assert not mistyped.exists()
