"""The tests. Each call into the package's numerical code is checked against its annotations, shapes included."""

from tests.support.shape_checks import check_calls_in

check_calls_in(
    "models.length",
    "models.age",
    "models.production",
    "inference",
    "assessment.projections",
    "mse.operating_models",
    "mse.rules",
    "mse.simulation",
    "mse.performance",
)
