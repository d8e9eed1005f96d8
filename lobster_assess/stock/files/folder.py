"""The reader of a stock folder, which hands `stock.toml` to the reader of the model that it names."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.text import encoding_notes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.stock.common_schema import FORMAT
from lobster_assess.stock.files.reading_log import ReadingLog
from lobster_assess.stock.general.reader import read_general_stock
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.reader import read_length_stock
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.production.reader import read_production_stock
from lobster_assess.stock.production.schema import PRODUCTION
from lobster_assess.stock.production.stock import ProductionStock

AnyStock = LengthStock | GeneralStock | ProductionStock
STOCK_FILE = "stock.toml"


def read_stock_file(path: Path, frames: Mapping[str, pd.DataFrame]) -> AnyStock:
    """Return the checked stock of a stock file, with `frames` in place of its tables of the same names."""
    log = ReadingLog()
    content = log.read_file(path)
    document, places = parse_toml(content, path.name, FORMAT)
    log.notes += encoding_notes(content, path.name)
    return read_stock_document(path, document, places, log, frames)


def read_stock_document(
    path: Path, document: Mapping[str, object], places: KeyPlaces, log: ReadingLog, frames: Mapping[str, pd.DataFrame]
) -> AnyStock:
    """Return the checked stock that the parsed content of a stock file describes.

    Parameters
    ----------
    path
        The stock file. It is not read, but its tables are found from its folder.
    document
        The content of the stock file, not yet validated.
    places
        Where each key of `document` was written, for messages.
    log
        The log to which the hashes, warnings and notes of the tables' files are added.
    frames
        Data frames, in tonnes and mm, that take the place of the tables of the same names.

    Returns
    -------
    The stock of the model that the document names. An InputError lists all of its problems, if it has any.
    """
    model = document.get("model", "length")
    if model == PRODUCTION:
        return read_production_stock(path, document, places, log, frames)
    if model != "length":
        raise places.of("model").error(f'model is {model!r}; expected "length" or "production".')
    if "model" not in document and "production" in document:
        raise places.of("production").error(
            'this table is for a production model; add model = "production" at the top.'
        )
    if "fleets" in document:
        return read_general_stock(path, document, places, log, frames)
    if "classes" in document:
        raise places.of("classes").error(
            "a stock that states its own classes needs its fleets too; add a table such as [fleets.trap]."
        )
    return read_length_stock(path, document, places, log, frames)
