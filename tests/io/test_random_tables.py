"""Random tables, saved in random mixtures of people's habits, are read exactly, or what is not read is reported."""

import csv
import datetime as dt
import io
import random
from dataclasses import dataclass, field

import openpyxl
import pytest

from lobster_assess import InputError
from lobster_assess.stock.length.reader import ALL_LAYOUTS
from lobster_assess.stock.tables.reader import read_standalone_table

SEEDS = range(250)
TITLES = ["Catch and size by year, season and sex", "Simulated; year; sex", "Table 3", "Sex release size date"]
COMMENTS = ["# provisional, from the ministry", "# year, season, sex, size", "#checked"]
FOOTNOTES = ["Source: MPI (2021)", "* provisional", "Notes: 1995, and 1996, are estimates", "Compiled by the team"]
REMARKS = ["", "", "soft shell", "5 legs, no horn", 'a 2" crack', "two\nlines"]


@dataclass
class Draft:
    """A table on its way to a file, with what a reader should make of it."""

    layout: str
    header: list
    rows: list
    expected: list  # For each row, the tidy rows that it stands for.
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)
    commented: set = field(default_factory=set)
    cells_unused: int = 0


def size(rng):
    return round(rng.uniform(30, 90), rng.choice([0, 1, 2]))


def catches(rng, count):
    rows = [[1980 + at, 1, round(rng.uniform(0, 3000), rng.choice([0, 1, 3])), 12.5] for at in range(count)]
    header = ["year", "season", rng.choice(["size_limited", "Size limited (t)"]), "unrestricted"]
    return Draft("catch", header, rows, [[list(row)] for row in rows])


def tags(rng, count):
    sexes = [rng.choice(["male", "female"]) for _ in range(count)]
    rows = [[sex, size(rng), size(rng) + 0.25, float(rng.randrange(2000))] for sex in sexes]
    expected = [[list(row)] for row in rows]
    for row in rows:
        row[0] = rng.choice([row[0], row[0][0].upper(), row[0].title()])
    return Draft("tags", ["sex", "release_size", "Recapture size (mm)", "days_at_liberty"], rows, expected)


def measurements(rng, count):
    dates = [dt.date(rng.randrange(1960, 2030), rng.randrange(1, 13), rng.randrange(13, 29)) for _ in range(count)]
    form = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d", None])
    sizes = [size(rng) + 0.25 for _ in dates]
    area = rng.choice([916, "916", "916.0"])
    rows = [
        [day.strftime(form) if form else day, area, "Observer", "M", mm] for day, mm in zip(dates, sizes, strict=True)
    ]
    expected = [[[day, "916", "observer", "male", mm]] for day, mm in zip(dates, sizes, strict=True)]
    return Draft("measurements", ["date", "area", "source", "sex", "size"], rows, expected)


def wide_frequencies(rng, count):
    first, width = rng.choice([30, 31.5, 58.75]), rng.choice([1, 2, 2.5])
    sizes = [first + width * at for at in range(rng.randrange(2, 9))]
    form = rng.choice(["{:g}", "X{:g}", "CL{:g}", "{:g} mm", "size_{:g}", "{:.2f}", None])
    header = ["year", "season", "source", "weight", "sex", *(form.format(mm) if form else mm for mm in sizes)]
    rows, expected = [], []
    for year in range(1990, 1990 + count):
        counts = [1.5, *(rng.choice([0, rng.randrange(500)]) for _ in sizes[1:])]
        rows.append([year, 1, "obs", 80, "M", *(number or rng.choice(["", "NA", 0]) for number in counts)])
        expected.append([[year, 1, "obs", 80, "male", *pair] for pair in zip(sizes, counts, strict=True)])
    return Draft("length_frequencies", header, rows, expected)


def with_habits(draft, rng):
    """Add what people put around and among their data, none of which changes the data."""
    if rng.random() < 0.3:
        draft.header = [name.replace("_", " ").title() if str(name).isidentifier() else name for name in draft.header]
    if rng.random() < 0.3:
        order = rng.sample(range(len(draft.header)), len(draft.header))
        draft.header, *draft.rows = ([row[at] for at in order] for row in [draft.header, *draft.rows])
    if rng.random() < 0.3:
        draft.commented = {rng.randrange(1, len(draft.rows))}
    if rng.random() < 0.3:
        draft.header.append("Remarks")
        for at, row in enumerate(draft.rows):
            row.append("" if at in draft.commented else rng.choice(REMARKS))
            draft.cells_unused += row[-1] != ""
    draft.above = [[text] for text in rng.sample(TITLES + COMMENTS, rng.choice([0, 0, 1, 2]))]
    draft.below = [[text] for text in rng.sample(FOOTNOTES + COMMENTS, rng.choice([0, 0, 1, 2]))]
    if draft.header[0] in ("year", "Year") and rng.random() < 0.3:
        draft.below.insert(0, ["Total", *[999] * (len(draft.header) - 1)])
    return draft


def laid_out(draft, rng):
    """Return every row of the file, and how many of them are neither blank nor the header."""
    body = []
    for at, row in enumerate(draft.rows):
        body.append([f"# {row[0]}", *row[1:]] if at in draft.commented else row)
        if rng.random() < 0.08:
            body.append(rng.choice([[], [rng.choice(COMMENTS)], draft.header]))
    rows = [*draft.above, *[[]] * rng.randrange(2), draft.header, *body, *[[]] * rng.randrange(2), *draft.below]
    return rows, sum(map(bool, rows)) - 1


def as_text(rows, rng):
    separator = rng.choice(",,;\t| ")
    has_commas = separator != "," and rng.random() < 0.5
    padding = rng.choice([0, 0, 1, 300]) * (separator != " ")

    def typed(cell):
        if isinstance(cell, float):
            return repr(cell).replace(".", "," if has_commas else ".")
        return str(cell)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    for row in rows:
        if len(row) == 1 and rng.random() < 0.5:
            text.write(f"{row[0]}\n")  # As typed in an editor, with no quotes.
        else:
            writer.writerow([*map(typed, row), *[""] * padding])
    content = text.getvalue().replace("\r\n", rng.choice(["\n", "\r\n"]))
    return content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), separator


def as_workbook(rows, rng):
    book, content = openpyxl.Workbook(), io.BytesIO()
    top, left = rng.choice([1, 4]), rng.choice([1, 3])
    for down, row in enumerate(rows, top):
        for across, cell in enumerate(row, left):
            book.active.cell(down, across, None if cell == "" else cell)
    if rng.random() < 0.3:
        book.active.cell(rng.choice([5000, 1_048_576]), rng.choice([1, 16_384]), " ")
    book.save(content)
    return content.getvalue(), None


def read(draft, content, folder):
    (folder / "table").write_bytes(content)
    table = read_standalone_table(ALL_LAYOUTS[draft.layout], folder / "table", draft.layout)
    return table, sorted(table.rows.drop(columns="size_to", errors="ignore").values.tolist())


def random_draft(rng):
    return with_habits(rng.choice([catches, tags, measurements, wide_frequencies])(rng, rng.randrange(3, 15)), rng)


def expected_rows(draft):
    return sorted(row for at, rows in enumerate(draft.expected) if at not in draft.commented for row in rows)


def test_any_mixture_of_harmless_habits_is_read_exactly_and_accounted_for(tmp_path):
    exact = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        draft = random_draft(rng)
        rows, count = laid_out(draft, rng)
        content, separator = rng.choice([as_text, as_text, as_text, as_workbook])(rows, rng)
        try:
            table, found = read(draft, content, tmp_path)
        except InputError as error:
            assert separator == " " and "spaces do not show which is blank" in str(error), seed
            continue
        exact += 1
        left_out = {
            what: sum(entry.number for entry in table.account.left_out if entry.what == what)
            for what in ("rows", "cells")
        }
        used = len(draft.rows) - len(draft.commented)
        assert found == expected_rows(draft), seed
        assert (table.account.rows, table.account.rows_used) == (count, used), seed
        assert left_out == {"rows": count - used, "cells": draft.cells_unused}, seed
        assert any("commented out" in note for note in table.notes) == bool(draft.commented), seed
    assert exact > 0.9 * len(SEEDS)


def spoilt(row, rng, is_text):
    """Return a row with one slip, which a reader must not take in silence as some other data."""
    at = rng.choice([at for at, cell in enumerate(row) if isinstance(cell, float)])
    slip = rng.choice(["#REF!", "#DIV/0!", "#N/A", "5O.5", "12 or 13", "<5", "=1+1", "joined"])
    if is_text and rng.random() < 0.4:
        slip = rng.choice(["quote", "comma"])
    if slip == "quote":
        return [*row[:-1], f"OPEN{row[-1]}"]
    if slip == "comma":
        return [*row[:at], 54, 75, *row[at + 1 :]]
    if slip == "joined":
        return [rng.choice(";: ").join(map(str, row))]
    return [*row[:at], slip, *row[at + 1 :]]


@pytest.mark.parametrize("write", [as_text, as_workbook])
def test_a_slip_among_those_habits_is_refused_or_reported(tmp_path, write):
    refused = 0
    for seed in SEEDS[: 250 if write is as_text else 60]:
        rng = random.Random(seed)
        draft = random_draft(rng)
        at = rng.choice(sorted(set(range(len(draft.rows))) - draft.commented))
        draft.rows[at] = spoilt(draft.rows[at], rng, write is as_text)
        content, _ = write(laid_out(draft, rng)[0], rng)
        if write is as_text:
            encoding = "utf-16" if content.startswith(b"\xff") else "utf-8"
            content = content.decode(encoding).replace('"OPEN', "OPEN").replace("OPEN", '"').encode()
        try:
            table, found = read(draft, content, tmp_path)
        except InputError as error:
            assert all(problem.startswith("table") and ", line " in problem for problem in error.problems), seed
            refused += 1
            continue
        if found != expected_rows(draft):
            reported = [text for text in (*table.notes, *table.warnings) if "commented out" not in text]
            assert any("left out" in text or "more separators" in text for text in reported), seed
    assert refused > 40
