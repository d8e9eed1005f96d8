"""A stock's tables in the workbook that docs/first-assessment.md describes."""

import pandas as pd

from tests.support.docs import ROOT, blocks

(STATED,) = (block.text for block in blocks(ROOT / "docs" / "first-assessment.md") if block.language == "toml")


def write_workbook(path, tables):
    catch, index = tables["catch"], tables["indices"]
    landings = catch[["year", "season"]].assign(
        **{"Landings (kg)": 1000 * catch.size_limited, "Legal size": tables["size_limits"].male, "Notes": ""}
    )
    index = catch[["year", "season"]].merge(index[["year", "season", "value", "se"]], how="left")
    lengths = tables["length_frequencies"].pivot(index=["year", "season", "sex"], columns="size", values="frequency")
    sheets = {
        "Catch": pd.concat([landings, pd.DataFrame({"year": ["Total"], "Landings (kg)": [1e6]})]),
        "CPUE": index.set_axis(["Year", "Season", "kg a pot", "CV"], axis=1),
        "Lengths": lengths.reset_index(),
        "Tags": tables["tags"].rename(columns={"release_size": "Release size (mm)"}),
    }
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, startrow=2, index=False)
            book.sheets[name]["A1"] = f"{name}, simulated"
