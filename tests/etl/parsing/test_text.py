"""The names of months."""

import pytest

from sondedb.etl.parsing.text import month_number


@pytest.mark.parametrize(
    ("name", "number"), [("", 0), ("j", 0), ("ma", 0), ("MAR", 3), ("may", 5), ("Sept", 9), ("marc h", 0)]
)
def test_a_month_takes_three_letters_or_more(name, number):
    assert month_number(name) == number
