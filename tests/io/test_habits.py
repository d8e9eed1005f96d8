"""Other instances of the kinds of fault in test_cases.py, and their look-alikes that must still be read."""

import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from lobster_assess import InputError, check
from lobster_assess.cli.accounts import account_lines
from lobster_assess.diagnostics.mcmc.draw_tables import read_draw_table
from lobster_assess.io.heading_names import unit_of, without_unit
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.stock.length.reader import ALL_LAYOUTS
from lobster_assess.stock.tables.reader import read_standalone_table
from lobster_assess.stock.tables.size_headings import OPEN_ABOVE, OPEN_BELOW, sizes_of_headings
from tests.support import mslm
from tests.support.stocks import change, edit_table, replace_text

TAGS = "sex,release_size,recapture_size,days_at_liberty"
CATCH = "year,season,size_limited,unrestricted"
WIDE = "year,season,source,weight,sex"


@pytest.fixture
def read(tmp_path):
    def table(layout, content):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_standalone_table(ALL_LAYOUTS[layout], tmp_path / "table", layout)

    return table


def workbook(rows, **cells):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for reference, value in cells.items():
        book.active[reference] = value
    book.save(content)
    return content.getvalue()


def rewritten(content, replacements):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for old, new in replacements.items():
                part = part.replace(old, new)
            target.writestr(name, part)
    return copy.getvalue()


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("58.75|61.25", [58.75, 61.25]),
        ("58,75|61,25", [58.75, 61.25]),
        ("X58.75|X61.25", [58.75, 61.25]),
        ("58_75|61_25", [58.75, 61.25]),
        ("30.32|32.34", [30.32, 32.34]),
        ("4.6|5.8", [4.6, 5.8]),
        ("L4.6|L5.8", [4.6, 5.8]),
        ("TW 45 mm|51mm|57 (mm)|len_63|4.5e+01", [45, 51, 57, 63, 45]),
        ("X30.32|X32.34", [(30, 32), (32, 34)]),
        ("30_32|32_34", [(30, 32), (32, 34)]),
        ("[30,32)|(32,34]", [(30, 32), (32, 34)]),
        ("4.2-4.8|48 to 54|54–60 mm", [(4.2, 4.8), (48, 54), (54, 60)]),
        ("<42|≤ 42|under 42|42 and under", [(OPEN_BELOW, 42)] * 4),
        ("72+|>72|>=72|72 mm +|72plus|72 and over|CL72+", [(72, OPEN_ABOVE)] * 7),
    ],
)
def test_the_size_of_a_heading(headings, expected):
    sizes = sizes_of_headings(dict(enumerate(headings.split("|")))).values()
    assert [size.lower if size.upper is None else (size.lower, size.upper) for size in sizes] == expected
    assert {size.word for size in sizes} == {""}


@pytest.mark.parametrize("sizes", ["M45,m_CL_51,45 F,51_f", "Males,,Females,\n,,,,45,51,45,51"])
def test_a_sex_may_come_before_after_or_above_the_size(read, sizes):
    table = read("length_frequencies", f"year,season,source,weight,{sizes}\n2005,1,a,9,1,2,3,-\n")
    expected = [["male", 45, 1], ["male", 51, 2], ["female", 45, 3], ["female", 51, 0]]
    assert table.rows[["sex", "size", "frequency"]].values.tolist() == expected


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Catch (tonnes)", "catch", "t"),
        ("catch_kgs", "catch", "kg"),
        ("Catch in Kilograms", "catch", "kg"),
        ("Catch [000t]", "catch", "thousands of t"),
        ("Catch (x 1000 kg)", "catch", "t"),
        ("Catch (t/year)", "catch", "t"),
        ("Catch (million lbs)", "catch", "millions of lb"),
        ("Catch (%)", "catch", "percent"),
        ("CPUE (kg/pot lift)", "cpue", "kg per pot lift"),
        ("kg landed", "kg_landed", "kg"),
        ("Size (in)", "size", "inches"),
        ("Catch in area 916", "catch_in_area_916", None),
    ],
)
def test_the_unit_of_a_heading(heading, name, unit):
    assert (without_unit(heading), unit_of(heading)) == (name, unit)


@pytest.mark.parametrize(
    ("layout", "text", "message"),
    [
        ("tags", f'{TAGS},notes\nM,50,55,300,"soft\nF,51,54,400,\nM,52,58,500,"hard\n', "line 2: a quote .* line 4"),
        ("tags", f'{TAGS},notes\nM,50,55,300,"\nF,51,54,400,"\nM,52,58,500,\n', "line 2: a quote .* line 3"),
        ("tags", f"{TAGS}\nM,50,55,300\nFemales\nArea 917\nF,51,54,400\n", 'line 4: "Area 917" is text, not data'),
        ("tags", f"{TAGS}\nM,50,55,300\nmale;51;54;400\n", 'line 3: "male;51;54;400" is text'),
        ("tags", f"{TAGS}\nM,50,55,300\n#N/A,#N/A,#N/A,#N/A\n", 'line 3: sex is "#N/A", a spreadsheet'),
        ("tags", f"{TAGS}\n7,M,50,55,300\n3,F,51,54,400\n", "line 2: .*in every row; .*row names"),
        ("tags", f"{TAGS}\n-,[mm],[mm],[d]\nM,50,55,300\n", "line 2: this is a row of units"),
        ("catch", f"{CATCH}\n2001,1,5,1\n2002*,1,5,1\n", r'line 3: year is "2002\*"'),
        ("catch", f"{CATCH}\n2001;1;5;1\n2002;1;5.5;1,5\n2003;1;5,5;1\n".replace(",", ";", 3), "with a decimal comma"),
        ("catch", f'{CATCH},price\n2001,1,1.027,1,"2,5"\n', "two ways: write it as 1027 or as 1.0270"),
        ("catch", "year,season,Catch (kg),\n,,size_limited,unrestricted\n2001,1,5,1\n", r"Catch \(kg\) is not in t"),
        ("measurements", "date,area,source,sex,size\n2006-05-03,#REF!,a,M,55\n", 'area is "#REF!"'),
        ("measurements", "date,source,sex,size\n2006-05-03,a,9,55\n", "leave it blank, or write U, to drop"),
        ("length_frequencies", f"{WIDE},45,51\n2005,1,a,9,M/F,1,2\n", "that is both sexes"),
        ("length_frequencies", "year,season,source,weight,M+F 45,M+F 51\n2005,1,a,9,1,2\n", "that is both sexes"),
        ("length_frequencies", f"{WIDE},4.5 cm,5.1 cm\n2005,1,a,9,M,1,2\n", "4.5 cm is not in mm"),
        ("length_frequencies", f"{WIDE},X.42,X42.48,X48.54\n2005,1,a,9,M,1,2,3\n", '"X.42", has values but no clear'),
        ("length_frequencies", f"{WIDE},,45,51\n2005,1,a,9,M,1,2,3\n", "column 6 has values but no clear size"),
        ("length_frequencies", f"{WIDE},pot45,pot51\n2005,1,a,9,M,1,2\n", "headings pot45, pot51 are not sizes"),
        ("length_frequencies", f"{WIDE},Size (cm),\n,,,,,4,5\n2005,1,a,9,M,1,2\n", "4 is not in mm"),
        ("length_frequencies", f",,,,Male,,Female,\n{WIDE[:-4]},45,51,45,51\n2005,1,a,9,1,2,3,4\n", "the same size"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(read, layout, text, message):
    with pytest.raises(InputError, match=message):
        read(layout, text)


@pytest.mark.parametrize(
    ("layout", "text", "message"),
    [
        ("tags", f"M,49,53,200\n{TAGS}\nM,50,55,300\n", "line 1: this looks like data, but is above the header"),
        ("tags", f"{TAGS},notes\nM,50,55,300,\nF,51,5,54,400,\nM,52,58,500,\n", "line 3: .*more separators"),
        ("catch", f"Landings in kg\n{CATCH}\n2001,1,5,1\n", "line 1: this line gives catches in kg"),
        ("catch", f"{CATCH}\n2001,1,955,0\n2002,1,1.027,0\n", "line 3: 1.027 is read as a decimal"),
        ("length_frequencies", f"{WIDE},about 39,45,51\n2005,1,a,9,M,1,2,3\n", '"about 39" is among the sizes'),
        ("length_frequencies", f"{WIDE},45,51\n2005,1,a,9,M,12,999\n", "frequency is 999, far above the rest"),
        ("length_frequencies", f"{WIDE},45,51\n2005,1,a,9,1,1,2\n2005,1,a,9,2,1,2\n", "line 3: the sex code 2"),
        ("length_frequencies", f"{WIDE},45,51\n2005,1,a,9,F,1,2\n2005,1,a,9,MF,1,2\n", "line 3: the sex MF is"),
        ("length_frequencies", f"{WIDE},45,51\n2005,1,a,9,M,1,2\n2005,1,a,9,F,,\n", "line 3: .*every size is blank"),
        ("measurements", "date,source,sex,size,count\n2006-05-03,a,M,55,1\n2006-05-03,a,M,56,\n", "taken as 1"),
    ],
)
def test_a_table_that_may_mean_something_else_is_reported(read, layout, text, message):
    table = read(layout, text)
    assert pd.Series([*table.warnings, *table.notes]).str.contains(message).sum() == 1


@pytest.mark.parametrize(
    "text",
    [
        f'{TAGS},notes\nM,50,55,300,"soft shell,\nand 2 legs lost"\nF,51,54,400,"open at the end\n',
        f"tag,{TAGS}\n#1042,M,50,55,300\n#1043,F,51,54,400\n",
        f"# {TAGS}\nM,50,55,300\nF,51,54,400\n".replace(",", " "),
        f"{TAGS}\nM,50,55,300 # sure\nF,51,54,400\n".replace(",", " "),
        f"|{TAGS}|\n|---|---|---|---|\n|M,50,55,300|\n|F,51,54,400|\n".replace(",", "|"),
        f"Sex, release size, recapture size, days at liberty, era\n{TAGS}\nM,50,55,300\nF,51,54,400\nMean,50,54,350\n",
        f'{TAGS}\n"7","M",50,55,300\n"3","F",51,54,400\n(2 rows)\n',
    ],
)
def test_a_look_alike_of_a_fault_is_read(read, text):
    table = read("tags", text)
    assert (table.rows.values.tolist(), table.warnings) == ([["male", 50, 55, 300], ["female", 51, 54, 400]], ())


@pytest.mark.parametrize("first", ["Observer: MPI,2006-05-03", "At sea observer,May 3 2006"])
def test_rows_of_data_that_look_like_notes_or_totals_are_kept(read, first):
    rows = [f"{first},M,55,,", f"{first},F,230,Total length,", f"{first},F,61,,"]
    table = read("measurements", "\n".join(["source,date,sex,size,measure,count", *rows]))
    assert (table.rows["size"].tolist(), table.account.left_out) == ([55, 230, 61], ())


@pytest.mark.parametrize(("columns", "message"), [(300_000, "line 1: this line is over"), (60_000, "60,000 columns")])
def test_a_table_with_no_line_ends_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read("tags", "sex," * columns)


def test_a_formula_is_read_only_by_its_saved_value(read):
    unsaved = workbook([[*WIDE.split(","), 45, 51], [2005, 1, "a", 9, "M", "=1+1", 3]])
    for content in (unsaved, rewritten(unsaved, {b"<v />": b"<v>0</v>", b"<v></v>": b"<v>0</v>"})):
        with pytest.raises(InputError, match="line 2: frequency is a formula with no saved value"):
            read("length_frequencies", content)
    saved = rewritten(unsaved, {b"<v />": b"<v>0</v>", b"<v></v>": b"<v>0</v>", b'fullCalcOnLoad="1"': b""})
    assert read("length_frequencies", saved).rows.frequency.tolist() == [0, 3]


def test_a_far_cell_is_named_and_moves_no_line_or_date(read):
    rows = [[], ["date", "source", "sex", "size"], [], [dt.date(2006, 5, 3), "a", "M", 55]]
    table = read("measurements", workbook(rows, XFD4="checked", XFC1048576=7))
    assert (table.rows.index.tolist(), table.rows.date.tolist()) == ([4], [dt.date(2006, 5, 3)])
    assert [(entry.what, entry.first_line) for entry in table.account.left_out] == [("rows", 1_048_576), ("cells", 4)]
    assert "in column XFD" in table.notes[-1]


def open_document(rows, far=""):
    def cell(value):
        kind = f'"string"><text:p>{value}</text:p' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}></table:table-cell>" if value else "<table:table-cell/>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Sheet">'
            f"{body}{far}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def test_another_kind_of_workbook_warns_of_its_blanks_and_refuses_a_far_cell(read):
    rows = [[*WIDE.split(","), 45, 51], [2005, 1, "a", 9, "M", None, 3]]
    assert "an error such as #REF! looks the same" in read("length_frequencies", open_document(rows)).warnings[0]
    far = (
        '<table:table-row table:number-rows-repeated="5000"><table:table-cell table:number-columns-repeated="16383"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(InputError, match="line 5002: a sheet has cells as far as this line and column XFD"):
        read("length_frequencies", open_document(rows, far))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a" + ".a" * 100_000 + " = 1", "nested over 30 deep"),
        ("a = " + "{a = " * 2000 + "1" + "}" * 2000, "nested over 30 deep"),
        ("a = " + "[" * 100 + "]" * 100, "nested over 30 deep"),
        ("a = 0x" + "f" * 5000, "over 30 digits"),
        ("a = " + "9" * 400, "over 30 digits"),
        ("a = ‘b’", "curly quotes"),
        (r'a = "data\catch.csv"', "single quotes"),
        ("a = 0,5", "decimal point"),
    ],
    ids=lambda text: text[:12],
)
def test_toml_that_cannot_be_used_is_refused_by_line(text, message):
    with pytest.raises(InputError, match=f"^plan.toml, line 2: .*{message}"):
        parse_toml(f"format = 1\n{text}\n".encode(), "plan.toml", 1)


def test_a_backslash_that_toml_takes_as_a_tab_is_named(small):
    replace_text(small / "stock.toml", '"tags.csv"', r'"data\tags.csv"')
    with pytest.raises(InputError, match="write a path with /"):
        check(small)


def test_implausible_series_are_warned_of(small):
    edit_table(
        small / "catch.csv", lambda rows: rows.assign(size_limited=rows.size_limited.mask(rows.index == 6, 9999))
    )
    edit_table(
        small / "indices.csv", lambda rows: rows.assign(value=rows.value.mask(rows.index == 9, rows.value / 100))
    )
    swapped = {"release_size": "recapture_size", "recapture_size": "release_size"}
    edit_table(small / "tags.csv", lambda rows: rows.rename(columns=swapped).assign(release_date="2066-04-23"))
    warnings = "\n".join(check(small)["warnings"])
    for text in ("line 8: the catch is 9999", "indices.csv, line 11: cpue is", "not swapped", "released in 2066"):
        assert text in warnings


def test_a_unit_counts_only_if_it_is_of_the_columns_kind(small):
    replace_text(small / "tags.csv", "release_size", "L_t_release")
    replace_text(small / "catch.csv", "size_limited", "Catch (kg) over 54 mm")
    assert (
        check(
            change(
                small,
                {
                    "tables.tags": {"file": "tags.csv", "columns": {"release_size": "L_t_release"}},
                    "tables.catch": {"file": "catch.csv", "columns": {"size_limited": "Catch (kg) over 54 mm"}},
                    "units.catch": "kg",
                },
            )
        )["notes"]
        == []
    )
    with pytest.raises(InputError, match=r"^catch.csv, line 1: Catch \(kg\) over 54 mm is not in t"):
        check(change(small, {"units.catch": "t"}))


def test_a_column_that_a_stated_number_replaces_is_named(small):
    found = check(change(small, {"tables.catch": {"file": "catch.csv", "columns": {"unrestricted": 0}}}))
    assert found["notes"] == ["catch.csv, line 1: these columns are not used: unrestricted."]
    assert list(account_lines(found["accounts"]))[:2] == [
        "catch (catch.csv): used 20 of 20 rows.",
        "  Left out 20 cells, from line 2: columns that are not used: unrestricted.",
    ]


def test_the_accounts_of_mslm_files_balance(tmp_path):
    accounts = check(mslm.write(tmp_path))["accounts"]
    assert set(accounts) == {"catch", "size_limits", "indices", "length_frequencies", "tags"}
    for account in accounts.values():
        assert account["rows"] == account["rows_used"] + sum(entry["count"] for entry in account["left_out"]) > 0


def test_a_plans_list_of_rules_has_an_account(tmp_path):
    rule = "3 0.1 0.5 0.7 50 1 0 0.05 0 0"
    (tmp_path / "rules.txt").write_text(f"Rules of 2015\n{rule} # ours\n# {rule}\nSource: the team\n")
    plan = load_plan({"rule": [{"table": "rules.txt"}]}, tmp_path)
    account = plan.accounts["rules.txt"]
    assert (len(plan.rules), account.rows, account.rows_used, len(account.left_out)) == (1, 4, 1, 4)
    assert plan.warnings == ["rules.txt, line 3: left out: 1 row (commented out)."]


def test_a_first_rule_with_another_separator_is_not_taken_for_a_title(tmp_path):
    rule = "3 0.1 0.5 0.7 50 1 0 0.05 0 0"
    (tmp_path / "rules.txt").write_text(f"{rule.replace(' ', ';')}\n{rule}\n{rule}\n")
    assert "line 1: this looks like data" in load_plan({"rule": [{"table": "rules.txt"}]}, tmp_path).warnings[0]


def test_a_table_of_draws_names_what_it_leaves_out(tmp_path):
    rows = [f'"{draw + 1}" {draw / 7} 0.2 fine' for draw in range(20)]
    (tmp_path / "draws.txt").write_text("\n".join(['"days_at_liberty" "M" "state"', *rows]))
    table = read_draw_table(tmp_path / "draws.txt")
    assert table.draws["days_at_liberty"].tolist() == [[draw / 7 for draw in range(20)]]
    assert [text.rpartition(": ")[2] for text in table.warnings] == ["state.", "M."]
