"""Checks a settings document against its schema, and words the failures for a biologist."""

import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lobster_assess.io.errors import InputError, Place, suggestion

Key = tuple[str, ...]
Schema = TypeVar("Schema", bound=BaseModel)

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
    """Where each setting was written."""

    file: str
    places: Mapping[Key, Place]

    def of(self, *key: str) -> Place:
        """The place of the key, or else of the nearest table that holds it."""
        for length in range(len(key), -1, -1):
            if key[:length] in self.places:
                return self.places[key[:length]]
        return Place(self.file)

    def within(self, *key: str) -> "KeyPlaces":
        """The places of what one table holds. An entry of an array of tables is keyed by its position, as text."""
        inside = {own[len(key) :]: place for own, place in self.places.items() if own[: len(key)] == key}
        return KeyPlaces(self.file, inside | {(): self.of(*key)})


def validate(schema: type[Schema], document: Any, places: KeyPlaces, whole: str = "") -> Schema:
    """`whole` is what to call the document, in a fault that belongs to no one key."""
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        # A misspelt key is also a missing one: name the cause first.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(*(_problem(schema, error, places, whole) for error in errors)) from None


def _problem(schema: type[BaseModel], error: ErrorDetails, places: KeyPlaces, whole: str) -> str:
    key = tuple(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
    name, kind = ".".join(key) or whole, error["type"]
    if kind == "extra_forbidden":
        text = f"{name} is not a known key; {suggestion(key[-1], _keys_at(schema, key[:-1]))}"
    elif kind == "missing":
        short_list = isinstance(error["loc"][-1], int)
        text = f"{name} has too few values; give two." if short_list else f"{name} is missing; add it."
    elif kind == "value_error":
        text = f"{name}: {error['ctx']['error']}."
    else:
        remedy = f"expected {_EXPECTED[kind]}" if kind in _EXPECTED else error["msg"].replace("Input should", "it must")
        text = f"{name} is {error['input']!r}; {remedy}."
    return places.of(*map(str, error["loc"])).says(text)


def _keys_at(annotation: Any, key: Key) -> list[str]:
    """The keys that the schema allows inside `key`."""
    if typing.get_origin(annotation) is dict:
        return _keys_at(typing.get_args(annotation)[1], key[1:])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return _keys_at(fields[key[0]].annotation, key[1:]) if key else list(fields)
    return [name for member in typing.get_args(annotation) for name in _keys_at(member, key)]
