"""The stock file that an import builds up, with the line that each setting came from."""

from dataclasses import dataclass, field

from lobster_assess.io.errors import Place
from lobster_assess.io.schema_validation import Key


@dataclass
class StockFileDraft:
    """The content of a stock file, as if parsed from TOML and not yet validated. Keys are dotted, as in years.first."""

    document: dict[str, object] = field(default_factory=dict)
    places: dict[Key, Place] = field(default_factory=dict)  # So that a fault is reported at its line of the files.

    def set(self, dotted_key: str, value: object, place: Place) -> None:
        """Give a key its value, and record where that was read."""
        *table_names, name = dotted_key.split(".")
        self._table(table_names)[name] = value
        self.set_place(dotted_key, place)

    def set_place(self, dotted_key: str, place: Place) -> None:
        """Record the line to which a message about a key or a whole table should point."""
        self.places[tuple(dotted_key.split("."))] = place

    def remove(self, dotted_key: str) -> None:
        """Take out a key that has been set."""
        *table_names, name = dotted_key.split(".")
        del self._table(table_names)[name]

    def _table(self, names: list[str]) -> dict[str, object]:
        """Return the nested table that these names lead to, which is made if need be."""
        table = self.document
        for name in names:
            inner_table = table.setdefault(name, {})
            assert isinstance(inner_table, dict)
            table = inner_table
        return table
