"""A general stock is the same stock however its tables are saved, and after it is written and read again."""

import io
import typing

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from lobster_assess import InputError, check, init
from lobster_assess.stock.files.loader import load_stock
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.schema import GeneralSettings
from tests.stock.general_stock import FILES, write_general_stock
from tests.support.docs import ROOT, blocks, prose

GUIDE = ROOT / "docs" / "own-fishery.md"
TOML = "stock.toml"


def frame(name):
    return pd.read_csv(io.StringIO(FILES[f"{name}.csv"]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_general_stock(tmp_path_factory.mktemp("general"))


@pytest.fixture(scope="module")
def stock(folder):
    return load_stock(folder)


def test_the_tables_reach_the_structure(stock):
    structure = stock.structure
    in_2003 = structure.catches[structure.catches.year == 2003]
    assert in_2003[["season", "fleet", "fate", "unit", "value"]].to_numpy().tolist() == [
        [1, 0, "retained", "weight", 43.5],
        [2, 0, "retained", "weight", 13],
        [2, 1, "discarded", "numbers", 5003],
    ]
    assert structure.mortality_shares[:6].tolist() == [0.4, 0.6, 0.3, 0.7, 0.4, 0.6]
    np.testing.assert_allclose(structure.classes[2].weight[-1], [0.00025, 0.00035, 0.00045, 0.00055])
    assert structure.variation.source("M", 2004).parameter == "M_2003"
    assert structure.variation.source("ln_q_autumn", 2006).covariates == (("ln_q_autumn_temperature", 1.25),)


def test_an_estimated_f_that_is_left_out_is_free_in_each_year_fished(stock):
    [f] = [parameter for parameter in stock.parameters if parameter.name == "ln_F_trawl"]
    assert (f.initial, f.lower, f.upper, f.years) == (-3, -20, 2, tuple(range(2001, 2007)))


def test_a_written_stock_reads_back_the_same(folder, stock, tmp_path):
    written = init(tmp_path / "copy", folder)
    assert load_stock(written).fingerprint == stock.fingerprint
    assert "blocks = []" not in (written / TOML).read_text(encoding="utf-8")


def test_check_describes_the_fleets_and_their_catches(folder):
    description = check(folder)
    assert description["structure"] == {
        "seasons": 2,
        "classes": ["male", "juvenile", "adult"],
        "fisheries": ["trap", "trawl"],
        "surveys": ["survey"],
        "under_limit": ["trap"],
    }
    assert description["years"]["periods"] == 12
    assert description["tables"]["catch"]["totals"] == {"trap retained": 264 + 81}
    assert description["tables"]["catch"]["numbers"] == {"trawl discarded": 30021}


@pytest.mark.slow
def test_the_bundled_example_starts_a_stock_that_has_no_warnings(tmp_path):
    written = load_stock(init(tmp_path / "lobster", "clawed-lobster"))
    assert written.fingerprint == load_stock("clawed-lobster").fingerprint
    assert written.warnings == ()


@pytest.mark.slow
def test_data_frames_in_any_order_give_the_same_stock(folder, stock):
    frames = {name: frame(name).iloc[::-1, ::-1] for name in GENERAL_LAYOUTS}
    assert load_stock(folder, frames).fingerprint == stock.fingerprint
    with pytest.raises(InputError, match="there is no table size_limits"):
        load_stock(folder, {"size_limits": frame("catch")})


@pytest.mark.slow
def test_a_workbook_in_kg_and_cm_with_its_own_headings_gives_the_same_stock(stock, tmp_path):
    edits = [(TOML, f'"{name}.csv"', f'{{ file = "data.xlsx", sheet = "{name}" }}') for name in GENERAL_LAYOUTS]
    edits += [
        (TOML, 'sheet = "catch"', 'sheet = "catch", columns.fleet = "Gear"'),
        (TOML, "[years]", '[units]\ncatch = "kg"\nsize = "cm"\n[years]'),
    ]
    write_general_stock(tmp_path, *edits)
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        for name in GENERAL_LAYOUTS:
            rows = frame(name)
            for column in rows.columns.intersection(["size", "release_size", "recapture_size"]):
                rows[column] = rows[column] / 10
            if name == "catch":
                rows = rows.assign(catch=1000 * rows.catch, Gear=rows.fleet.str.title()).drop(columns="fleet")
            rows.to_excel(book, sheet_name=name, index=False)
    assert load_stock(tmp_path).fingerprint == stock.fingerprint


@pytest.mark.slow
def test_wide_length_frequencies_with_no_source_give_the_same_stock(folder, stock):
    wide = frame("length_frequencies").pivot(
        index=["year", "season", "weight"], columns=["sex", "size"], values="frequency"
    )
    wide.columns = [f"{sex[0].upper()} {size}" for sex, size in wide.columns]
    assert load_stock(folder, {"length_frequencies": wide.reset_index()}).fingerprint == stock.fingerprint


@pytest.mark.slow
def test_the_order_of_the_fleets_is_part_of_the_fingerprint(stock, tmp_path):
    survey = '[fleets.survey]\nfishing = "none"\nselectivity = "all"\n'
    write_general_stock(tmp_path, (TOML, survey, ""), (TOML, "[fleets.trap]", f"{survey}[fleets.trap]"))
    assert load_stock(tmp_path).fingerprint != stock.fingerprint


def test_the_guides_stock_has_no_warnings_and_needs_no_column_of_series(tmp_path):
    for block in blocks(GUIDE):
        if block.file:
            (tmp_path / block.file).write_text(block.text, encoding="utf-8")
    stock = load_stock(tmp_path)
    assert stock.warnings == ()
    assert set(stock.tables["indices"].series) == {"summer"}


def test_the_guide_names_every_key_and_column():
    text = prose(GUIDE)
    for table, field in GeneralSettings.model_fields.items():
        is_named = typing.get_origin(field.annotation) is dict
        section = typing.get_args(field.annotation)[1] if is_named else field.annotation
        if not (isinstance(section, type) and issubclass(section, BaseModel)):
            assert f"`{table}`" in text
        elif table != "parameters":
            for key in section.model_fields:
                assert f"`{table}{'.NAME' * is_named}.{key}`" in text
    for name, layout in GENERAL_LAYOUTS.items():
        row = next(line for line in text.splitlines() if line.startswith(f"| `{name}` |"))
        assert [column for column in layout.columns if column not in row] == []
