"""A workbook as a biologist keeps it, named as docs/first-assessment.md shows."""

import tomllib

import pandas as pd
import pytest

from lobster_assess import InputError, check
from lobster_assess.stock.files.loader import load_stock
from tests.support import production
from tests.support.stocks import change
from tests.support.workbook import STATED, write_workbook


@pytest.fixture
def kept(small):
    """The small stock with one index, no unrestricted catch and one size limit: as tidy tables, and as a workbook."""
    tables = dict(load_stock(small).tables)
    tables["catch"] = tables["catch"].assign(unrestricted=0.0)
    tables["size_limits"] = tables["size_limits"].assign(female=tables["size_limits"].male)
    tables["indices"] = tables["indices"].query("series == 'cpue'")
    samples = tables["length_frequencies"].drop_duplicates(["year", "season", "sex", "size"])
    tables["length_frequencies"] = samples.assign(source="all", weight=50.0)
    gone = [f"{table}{series}" for table in ("indices.", "parameters.ln_q_") for series in ("catch_rate", "puerulus")]
    tidy = load_stock(change(small, dict.fromkeys(gone)), tables)
    write_workbook(small / "data.xlsx", tables)
    return tidy, change(small, tomllib.loads(STATED))


def test_it_reads_as_the_tidy_tables_do(kept):
    tidy, folder = kept
    stock = load_stock(folder)
    for name, rows in tidy.tables.items():
        found = stock.tables[name]
        if name == "length_frequencies":
            rows, found = (own[own.frequency > 0].reset_index(drop=True) for own in (rows, found))
        pd.testing.assert_frame_equal(found, rows)
    assert stock.notes == ("data.xlsx, sheet Catch, line 3: these columns are not used: notes.",)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"units.catch": "t"}, r"sheet Catch, line 3: Landings \(kg\) is not in t; .*units.catch"),
        ({"units.size": "cm"}, "sheet Tags, line 3: release_size_mm is not in cm"),
        ({"tables.indices.columns.se": "C of V"}, 'line 3: no columns are headed "C of V"'),
        ({"tables.indices.columns.cv": "CV"}, r"stock.toml, line \d+: columns.cv is not a column"),
        (
            {"tables.indices.columns": None},
            "no column series or value or se among Year, Season, kg a pot, CV; .*columns",
        ),
        ({"tables.catch.columns.unrestricted": -1}, 'line 4: unrestricted is "-1.0"; expected a catch'),
    ],
)
def test_a_slip_in_naming_it_is_refused(kept, changes, cause):
    with pytest.raises(InputError, match=cause):
        check(change(kept[1], changes))


def test_a_production_stock_takes_headings_too(tmp_path):
    tidy = load_stock(folder := production.write_stock(tmp_path))
    rows = pd.read_csv(folder / "data.csv").rename(columns={"catch": "Catch (t)", "cpue": "Rate"})
    rows.to_csv(folder / "data.csv", index=False)
    stock = load_stock(change(folder, {"tables.indices": {"file": "data.csv", "columns": {"cpue": "Rate"}}}))
    assert (stock.fingerprint, stock.notes) == (tidy.fingerprint, ())


def test_what_one_season_and_unstaged_females_cannot_tell_is_named(small):
    tables = {name: rows.query("season == 1") for name, rows in load_stock(small).tables.items() if name != "tags"}
    females = tables["length_frequencies"].replace({"sex": {"mature_female": "female"}})
    tables["length_frequencies"] = females.query("sex != 'immature_female'")
    assert not [text for text in check(small)["warnings"] if "tell" in text]
    warnings = " ".join(check(change(small, {"years.two_seasons_from": None}), tables=tables)["warnings"])
    assert "cannot tell two vulnerabilities" in warnings
    assert "say little of maturity_50" in warnings
