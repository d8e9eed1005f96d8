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

# A rule that has a parameter of one of these names, and is not given its value, takes the operating model's.
CATCHABILITY = "catchability"
TARGET_INDEX = "target_index"
SUPPLIED_PARAMETERS = (CATCHABILITY, TARGET_INDEX)

# The data to which a rule can fit a model.
AGE_FIT = "the data of an age-structured stock"
LENGTH_FIT = "the data of a length-based run"
