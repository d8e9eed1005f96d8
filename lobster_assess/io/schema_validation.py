"""Checking a settings document against its schema, with each failure put in plain words."""

import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lobster_assess.io.errors import InputError, Place, suggestion

Key = tuple[str, ...]  # The parts of a dotted key, such as ("years", "first").
Schema = TypeVar("Schema", bound=BaseModel)

# What was expected, by pydantic's name for the kind of failure.
_EXPECTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list in square brackets",
    "model_type": "a table of keys, such as { key = value }",
    "dict_type": "a table of keys, such as { key = value }",
    "string_pattern_mismatch": "a name of lower-case letters, digits and underscores",
}


@dataclass(frozen=True)
class KeyPlaces:
    """Where each setting was written. An entry of an array of tables is keyed by its position, as text."""

    file: str
    places: Mapping[Key, Place]

    def of(self, *key: str) -> Place:
        """Return the place of a key, or else that of the nearest table that holds it."""
        for length in range(len(key), -1, -1):
            if key[:length] in self.places:
                return self.places[key[:length]]
        return Place(self.file)

    def within(self, *table: str) -> "KeyPlaces":
        """Return the places of the keys inside one table, each without that table's name before it."""
        depth = len(table)
        inner_places = {key[depth:]: place for key, place in self.places.items() if key[:depth] == table}
        inner_places[()] = self.of(*table)
        return KeyPlaces(self.file, inner_places)


def validate(schema: type[Schema], document: object, places: KeyPlaces, whole: str = "") -> Schema:
    """Check a document against a schema, or raise an `InputError` that lists every fault with its line.

    Parameters
    ----------
    schema
        The pydantic model that the document must satisfy.
    document
        The unvalidated content of a file, or of one of its tables.
    places
        Where each key of the document was written.
    whole
        What to call the document, in a fault that belongs to no one key.

    Returns
    -------
    Schema
        The validated settings.
    """
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        # A misspelt key is also a missing one: name the cause first.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        problems = [_describe_error(schema, error, places, whole) for error in errors]
        raise InputError(*problems) from None


def _describe_error(schema: type[BaseModel], error: ErrorDetails, places: KeyPlaces, whole: str) -> str:
    """Return one of pydantic's errors as a message with the line, the key and a remedy."""
    location = error["loc"]  # The names of tables and keys, and positions in lists.
    key = tuple(part for part in location if isinstance(part, str) and part != "[key]")
    name = ".".join(key) or whole
    kind = error["type"]
    if kind == "extra_forbidden":
        text = f"{name} is not a known key; {suggestion(key[-1], _allowed_keys(schema, key[:-1]))}"
    elif kind == "missing" and isinstance(location[-1], int):
        text = f"{name} has too few values; give two."
    elif kind == "missing":
        text = f"{name} is missing; add it."
    elif kind == "value_error":
        text = f"{name}: {error['ctx']['error']}."
    elif kind in _EXPECTED:
        text = f"{name} is {error['input']!r}; expected {_EXPECTED[kind]}."
    else:
        remedy = error["msg"].replace("Input should", "it must")
        text = f"{name} is {error['input']!r}; {remedy}."
    return places.of(*map(str, location)).says(text)


def _allowed_keys(annotation: object, table: Key) -> list[str]:
    """Return the keys that a schema allows inside one of its tables.

    `annotation` is the schema, or the type annotation of any of its fields, such as `dict[str, Index] | None`.
    """
    if typing.get_origin(annotation) is dict:
        _, value_type = typing.get_args(annotation)
        return _allowed_keys(value_type, table[1:])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not table:
            return list(annotation.model_fields)
        return _allowed_keys(annotation.model_fields[table[0]].annotation, table[1:])
    names = []
    for member in typing.get_args(annotation):
        names += _allowed_keys(member, table)
    return names
