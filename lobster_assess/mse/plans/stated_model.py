"""The base class of the tables of a plan that state an operating model."""

from lobster_assess.io.schema_fields import Section


class StatedTable(Section):
    """A table that states a whole operating model, so that the plan needs no run."""
