"""The names of the quantities that a rule can read.

Each is a key of `Situation.observed` or of `Archive.series`. Messages print them, so those that a user never types are
written as phrases.
"""

# What a real fishery can observe.
CPUE = "cpue"
PRERECRUITS = "prerecruits"
CATCH = "catch"
DISCARDS = "discards"
AGES = "ages"

# What only a simulation knows.
BIOMASS = "the true biomass"
TRUE_F = "the true F"
DEPLETION = "the depletion of an age-structured stock"
FISHABLE = "the fishable biomass of an age-structured stock"

# A simulated assessment of the coming year, on a stock that has a sloping control rule. A status is spawning biomass
# over its target, and landings are those of the directed fleets.
STATUS_IF_CLOSED = "the status of a stock that has a sloping control rule"
STATUS_AT_F_MSY = "the status of such a stock at F_msy"
LANDINGS_AT_F_MSY = "the landings of such a stock at F_msy"
LANDINGS_AT_HALF_F_MSY = "the landings of such a stock at half of F_msy"
YEAR_AHEAD = (STATUS_IF_CLOSED, STATUS_AT_F_MSY, LANDINGS_AT_F_MSY, LANDINGS_AT_HALF_F_MSY)

# A rule that has a parameter of one of these names, and is not given its value, takes the operating model's.
CATCHABILITY = "catchability"
TARGET_INDEX = "target_index"
SUPPLIED_PARAMETERS = (CATCHABILITY, TARGET_INDEX)

# The data to which a rule can fit a model.
AGE_FIT = "the data of an age-structured stock"
LENGTH_FIT = "the data of a length-based run"
