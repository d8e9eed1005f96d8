"""What is said of the model families outside their own table agrees with it."""

from lobster_assess.assessment.model_families import LENGTH_FAMILY, PRODUCTION_FAMILY
from lobster_assess.commands.fit_and_run import SIZE_PARAMETERS


def test_run_knows_the_size_parameter_of_each_family():
    assert set(SIZE_PARAMETERS) == {LENGTH_FAMILY.size_parameter, PRODUCTION_FAMILY.size_parameter}
