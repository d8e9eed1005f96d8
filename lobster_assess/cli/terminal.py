"""Text and tables, laid out to suit the width of the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

_COLUMN_GAP = 2  # In characters.


def show(*parts: str | pd.DataFrame) -> None:
    """Print each part in turn. A part is a paragraph, or a table whose cells are already text."""
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        if isinstance(part, str):
            console.print(part, soft_wrap=True)
        else:
            console.print(_rich_table(part, console.width))


def _rich_table(rows: pd.DataFrame, terminal_width: int) -> Table:
    """Return the table with its first column and any column of words on the left, and with numbers on the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for (heading, cells), width in zip(rows.items(), _column_widths(rows, terminal_width), strict=True):
        is_text = heading == rows.columns[0] or all(_has_letters(cell) for cell in cells)
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold", width=width)
    for row in rows.itertuples(index=False):
        table.add_row(*row)
    return table


def _has_letters(cell: str) -> bool:
    return any(character.isalpha() for character in cell)


def _column_widths(rows: pd.DataFrame, terminal_width: int) -> list[int | None]:
    """Return widths that wrap only the headings, if that is needed and is enough. None leaves a width to Rich."""
    unwrapped = []
    headings_wrapped = []
    for heading, cells in rows.items():
        widest_cell = max(map(len, cells), default=0)
        longest_word = max(map(len, heading.split()), default=0)
        unwrapped.append(max(widest_cell, len(heading)))
        headings_wrapped.append(max(widest_cell, longest_word))
    room = terminal_width - _COLUMN_GAP * len(rows.columns)
    if sum(headings_wrapped) <= room < sum(unwrapped):
        return list(headings_wrapped)
    return [None for _ in rows.columns]
