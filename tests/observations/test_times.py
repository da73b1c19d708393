"""Times as people give them."""

from datetime import datetime

import numpy as np
import pytest

from sondedb import UsageError
from sondedb.observations.times import days_in_month, months_spanning, parse_time


@pytest.mark.parametrize(
    ("text", "end", "expected"),
    [
        ("2020-02", True, datetime(2020, 2, 29, 23, 59, 59)),
        ("2019", True, datetime(2019, 12, 31, 23, 59, 59)),
        ("20200203", True, datetime(2020, 2, 3, 23, 59, 59)),
        ("2020-02-03", False, datetime(2020, 2, 3)),
        ("2020-02-03", True, datetime(2020, 2, 3, 23, 59, 59)),
        ("2020-02-03T00:00", True, datetime(2020, 2, 3)),
        ("2020-02-03 01:30+02:00", False, datetime(2020, 2, 2, 23, 30)),
    ],
)
def test_times(text, end, expected):
    assert parse_time(text, end=end) == expected


@pytest.mark.parametrize("text", ["03/02/2020", "2020-02-30", "2020-00", "20200200", "20200015", "20200000", ""])
def test_what_is_not_a_time(text):
    with pytest.raises(UsageError, match="is not a time"):
        parse_time(text)


def test_the_months_of_a_record_include_those_without_a_time_and_know_of_leap_years():
    months = months_spanning(np.array(["2000-03-01T00:00", "1999-12-31T23:59"], "datetime64[s]"))
    assert months.astype(str).tolist() == ["1999-12", "2000-01", "2000-02", "2000-03"]
    assert days_in_month(months).tolist() == [31, 31, 29, 31]
