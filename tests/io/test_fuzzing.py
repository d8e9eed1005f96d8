"""Whatever a file holds, nothing but the product's own input error comes out."""

import re
import shutil
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lobster_assess import InputError, check
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.files.loader import load_stock
from tests.stock.test_records import raw  # noqa: F401
from tests.support import mslm
from tests.support.stocks import SMALL

WORDS = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "99",
    "1e9",
    "1e400",
    "nan",
    "x",
    '"',
    ",",
    ";",
    "\n",
    "#",
    "\0",
    "é",
    "9999-12-31",
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(WORDS) | st.text(max_size=4)), min_size=1, max_size=3)


def survives(stock, file):
    original = file.read_text()
    pieces = re.split(r"([\s,]+)", original)

    @settings(max_examples=30)
    @given(EDITS, st.none() | st.none() | st.binary(max_size=30))
    def attempt(edits, start):
        edited = list(pieces)
        for at, word in edits:
            edited[at % len(edited)] = word
        file.write_bytes((start or b"") + "".join(edited).encode(errors="replace"))
        with suppress(InputError):
            LengthModel(load_stock(stock))

    attempt()
    file.write_text(original)
    return check(stock)


@pytest.mark.parametrize("name", ["made.ctl", "made.dat", "made.tag"])
def test_mslm_files(tmp_path, name):
    assert survives(mslm.write(tmp_path), tmp_path / name)["name"] == "MADE"


@pytest.mark.parametrize("name", ["stock.toml", *(f"{table}.csv" for table in load_stock(SMALL).tables)])
def test_a_stock_folder(tmp_path, name):
    folder = shutil.copytree(SMALL, tmp_path / "stock")
    assert survives(folder, folder / name)["name"] == "Small"


@pytest.mark.parametrize("name", ["measurements.csv", "area_catch.csv", "tag_records.csv"])
def test_raw_records(raw, name):  # noqa: F811
    assert survives(raw, raw / name)["dropped"]
