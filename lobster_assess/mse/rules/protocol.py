from lobster_assess.mse.rules.observations import BIOMASS as BIOMASS  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.observations import CATCHABILITY as CATCHABILITY  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.observations import CPUE as CPUE  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.observations import PRERECRUITS as PRERECRUITS  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.observations import TARGET_INDEX as TARGET  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.observations import SUPPLIED_PARAMETERS as SUPPLIED  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.arithmetic import differs as differs  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.kind import RuleKind as Kind  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.parameters import RuleParameters as Modifiers  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.rule import Rule as Rule  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.situation import Situation as Situation  # noqa: E402, F401, I001  # SHIM
from lobster_assess.mse.rules.situation import Proposal as Proposal  # noqa: E402, F401, I001  # SHIM

ESTIMATE = "estimate"  # SHIM by hand: set Situation.assessment
