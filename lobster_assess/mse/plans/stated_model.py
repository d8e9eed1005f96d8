"""A table of a plan that states an operating model, so that the plan needs no run."""

from typing import ClassVar

from lobster_assess.io.schema_fields import Section


class StatedTable(Section):
    operating_model: ClassVar[str]  # As MODULE:CLASS, within `management/fisheries`. It is made from the plan.
