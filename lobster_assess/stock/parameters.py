from lobster_assess.stock.parameter_table import Parameter as Parameter  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.parameter_table import ParameterMeaning as Meaning  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.parameter_table import parameter_problems as parameter_problems  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS as DEVIATIONS  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.parameters import selectivity_names as selectivity_names  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.parameters import length_parameter_meanings as meanings  # noqa: E402, F401, I001  # SHIM
