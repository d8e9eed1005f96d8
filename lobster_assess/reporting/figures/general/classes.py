"""The classes of a stock that have the same values of some quantity, and so need only one panel between them."""

import pandas as pd

from lobster_assess.reporting.figures.panels import display_name


def classes_alike(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of one class for each set of classes with equal modes, by the names of that set.

    The names are a phrase such as "male, immature female". That is empty if all the classes are alike.
    """
    classes_by_values: dict[tuple[float, ...], list[str]] = {}
    for name, modes in rows.groupby("sex", sort=False)["mode"]:
        classes_by_values.setdefault(tuple(modes), []).append(str(name))

    groups = {}
    for names in classes_by_values.values():
        phrase = ", ".join(display_name(name).lower() for name in names) if len(classes_by_values) > 1 else ""
        groups[phrase] = rows[rows.sex == names[0]]
    return groups


def title_with_classes(name: str, classes: str) -> str:
    """Return the title of a panel, such as "trap: male", from a fleet or source and a phrase that may be empty.

    The name is left as the stock file has it, since it may be an acronym.
    """
    return f"{name}: {classes}" if classes else name
