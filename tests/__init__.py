"""The tests. Each call into these numerical packages is checked against its annotations, shapes included."""

from tests.support.shape_checks import check_calls_in

check_calls_in(
    "models.age",
    "models.production",
    "inference",
    "assessment.projections",
    "mse.operating_models",
    "mse.rules",
    "mse.simulation",
    "mse.performance",
)
