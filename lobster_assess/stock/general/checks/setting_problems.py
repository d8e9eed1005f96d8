"""What must hold among the settings of a general stock."""

from collections.abc import Iterator

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.stock.checks.consistency import reserved_name_problems
from lobster_assess.stock.general.schema import GeneralSettings


def setting_problems(settings: GeneralSettings, places: KeyPlaces) -> Iterator[str]:
    """Yield the problems of the settings."""
    yield from reserved_name_problems(settings, places)
