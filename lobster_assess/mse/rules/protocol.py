from lobster_assess.mse.rules.observations import BIOMASS as BIOMASS  # noqa: I001  # SHIM
from lobster_assess.mse.rules.observations import CATCHABILITY as CATCHABILITY  # SHIM
from lobster_assess.mse.rules.observations import CPUE as CPUE  # SHIM
from lobster_assess.mse.rules.observations import PRERECRUITS as PRERECRUITS  # SHIM
from lobster_assess.mse.rules.observations import TARGET_INDEX as TARGET  # noqa: F401  # SHIM
from lobster_assess.mse.rules.observations import SUPPLIED_PARAMETERS as SUPPLIED  # noqa: F401  # SHIM
from lobster_assess.mse.rules.arithmetic import differs as differs  # SHIM
from lobster_assess.mse.rules.kind import RuleKind as Kind  # noqa: F401  # SHIM
from lobster_assess.mse.rules.parameters import RuleParameters as Modifiers  # noqa: F401  # SHIM
from lobster_assess.mse.rules.rule import Rule as Rule  # SHIM
from lobster_assess.mse.rules.situation import Situation as Situation  # SHIM
from lobster_assess.mse.rules.situation import Proposal as Proposal  # SHIM

ESTIMATE = "estimate"  # SHIM by hand: set Situation.assessment
