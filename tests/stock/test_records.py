import numpy as np
import pandas as pd
import pytest

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.raw_records.size_conversions import as_tail_width
from tests.support.stocks import change

MEASUREMENTS = """\
date,area,source,sex,size,count
2006-05-03,north,observer,M,55,6
2006-05-03,north,observer,mature,61,2
2007-03-01,north,logbook,M,53.8,1
2006-07-01,south,observer,M,55,9
2006-07-02,south,observer,M,61,18
2006-07-02,west,observer,M,55,1
,south,observer,M,55,1
2006-07-02,south,observer,,55,1
1999-07-02,south,observer,M,55,1
"""
AREA_CATCH = """\
calendar_year,month,area,catch
2006,5,north,30
2006,Jul,south,50
2006,8,south,20
2007,3,north,5
"""
TAG_RECORDS = """\
tag,sex,recapture_sex,release_date,recapture_date,release_size,recapture_size,measure
a,M,M,2003-01-10,2004-01-10,50,57,
a,M,M,2003-01-10,2003-07-10,50,53,
b,F,,2003-01-10,2003-01-20,90,91,carapace length
c,M,F,2003-01-10,2004-01-10,50,52,
d,M,M,,2004-01-10,50,52,
e,M,M,2003-01-10,2004-01-10,,52,
f,M,M,2003-01-10,2004-01-10,62,51.9,
g,M,M,2003-01-10,2004-01-10,62,52,
h,M,M,2003-01-10,2003-02-10,50,70,
i,M,M,2005-05-10,2006-02-10,50,52,
g,M,M,2003-01-10,2004-01-10,62,52,
"""


@pytest.fixture
def raw(small):
    files = {"measurements": MEASUREMENTS, "area_catch": AREA_CATCH, "tag_records": TAG_RECORDS}
    for name, text in files.items():
        (small / f"{name}.csv").write_text(text)
    options = {"size_offsets": {"logbook": 0.5}, "max_increment_per_season": 15, "excluded_releases": [[2005, 1]]}
    named = {f"tables.{name}": f"{name}.csv" for name in files}
    return change(small, named | {"tables.tags": None, "tables.length_frequencies": None, "records": options})


def test_measurements_are_weighted_by_catch_numbers_and_days(raw):
    north, south = 0.3 * np.cbrt(8 * 1), 0.5 * np.cbrt(27 * 2)
    expected = [
        [2006, 1, "observer", north + south, "male", 57, (north * 6 / 8 + south / 3) / (north + south)],
        [2006, 1, "observer", north + south, "male", 63, south * 2 / 3 / (north + south)],
        [2006, 1, "observer", north + south, "mature_female", 63, north * 2 / 8 / (north + south)],
        [2006, 2, "logbook", 1, "male", 57, 1],  # Half a millimetre takes it into the next bin.
    ]
    assert load_stock(raw).tables["length_frequencies"].values.tolist() == [pytest.approx(row) for row in expected]


def test_tags_are_groomed_and_recaptures_become_a_chain(raw):
    assert load_stock(raw).tables["tags"].values.tolist() == [
        ["female", pytest.approx(56.52), pytest.approx(57.321), 10, "2003-01-10"],
        ["male", 50, 53, 181, "2003-01-10"],
        ["male", 53, 57, 184, "2003-07-10"],
        ["male", 62, 52, 365, "2003-01-10"],
    ]


def test_check_says_what_each_rule_dropped(raw, tmp_path):
    dropped = {rule["why"]: rule["first_line"] for rule in check(raw)["dropped"] if rule["records"]}
    assert dropped == {
        "the date is missing": 8,
        "the sex is missing": 9,
        "the date is outside the model's years": 10,
        "its month and area have no catch": 7,
        "a date is missing": 6,
        "a size is missing": 7,
        "the sex changed": 5,
        "it repeats another of its tag": 12,
        "the increment is below -10 mm": 8,
        "the increment is above 15 mm a season": 10,
        "the period of release is excluded": 11,
    }
    assert sum(rule["records"] for rule in check(raw)["dropped"]) == 11
    assert load_stock(init(tmp_path / "tidy", raw)).fingerprint == load_stock(raw).fingerprint


def test_the_start_month_decides_the_period(raw):
    change(raw, {"years.start_month": 7, "tables.area_catch": None, "records.excluded_releases": None})
    (raw / "measurements.csv").write_text("date,source,sex,size\n2006-06-30,logbook,M,55\n2006-07-01,logbook,F,55\n")
    assert load_stock(raw).tables["length_frequencies"][["year", "season"]].values.tolist() == [[2005, 2], [2006, 1]]


def test_old_size_limits_convert_as_in_the_papers_table_4():
    inches, measures = pd.Series([9, 9, 6]), pd.Series(["total_length", "total_length", "tail_length"])
    assert as_tail_width(25.4 * inches, measures, pd.Series(["male", "female", "female"])).round().tolist() == [
        47,
        49,
        56,
    ]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tables.tags": "tags.csv"}, "name only one"),
        ({"tables.area_catch": None}, "give both, or neither"),
        ({"records.size_offsets": {"logbok": 0.5}}, "did you mean logbook"),
        ({"tables.tag_records": None, "parameters.tag_sd": None}, "acts only on a table of tag_records"),
        ({"records.min_increment": 50}, "no record is left"),
    ],
)
def test_settings_that_do_not_fit_the_records_are_refused(raw, changes, cause):
    with pytest.raises(InputError, match=cause):
        check(change(raw, changes))
