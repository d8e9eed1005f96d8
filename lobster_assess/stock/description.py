"""Says what was understood from a stock's files, in counts and totals."""

from typing import Any

from lobster_assess.io.tables.account import described
from lobster_assess.stock.calendar import periods
from lobster_assess.stock.stock import BaseStock, LengthStock, bin_edges
from lobster_assess.stock.tables.layouts import SAMPLE_KEY


def describe(stock: BaseStock) -> dict[str, Any]:
    settings, sizes = stock.settings, None
    if isinstance(stock, LengthStock):
        edges = bin_edges(settings.sizes)
        sizes = {"first": float(edges[0]), "last": float(edges[-1]), "bins": settings.sizes.bins}
    return {
        "name": settings.name,
        "simulated": settings.simulated,
        "model": settings.model,
        "years": {
            "first": settings.years.first,
            "last": settings.years.last,
            "two_seasons_from": getattr(settings.years, "two_seasons_from", None),
            "periods": len(periods(settings.years)),
        },
        "sizes": sizes,
        "tables": {name: _table(name, stock) for name in stock.tables},
        "parameters": {
            "free": sum(len(parameter.labels) for parameter in stock.parameters if parameter.free),
            "fixed": sum(len(parameter.labels) for parameter in stock.parameters if not parameter.free),
        },
        "accounts": described(stock.accounts),
        "dropped": [rule._asdict() for rule in stock.dropped],
        "warnings": list(stock.warnings),
        "notes": list(stock.notes),
    }


def _table(name: str, stock: BaseStock) -> dict[str, Any]:
    rows = stock.tables[name]
    measures = rows.select_dtypes("number").drop(columns=["year", "season", "era", "size_to"], errors="ignore")
    facts: dict[str, Any] = {
        "rows": len(rows),
        "totals": {column: float(f"{total:.12g}") for column, total in measures.sum().items()},
    }
    if "year" in rows:
        facts["years"] = [int(rows.year.min()), int(rows.year.max())]
    if name == "length_frequencies":
        facts["samples"] = len(rows.drop_duplicates(SAMPLE_KEY))
    for column in ("series", "sex"):
        if column in rows:
            facts[f"rows_by_{column}"] = {key: int(count) for key, count in rows.groupby(column).size().items()}
    return facts
