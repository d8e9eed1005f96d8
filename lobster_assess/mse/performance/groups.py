"""Sets of performance statistics that several operating models list among their `extra_statistics`."""

# For a model that gives the reference levels msy and b_msy.
MSY_STATISTICS = ("mean_catch_over_msy", "final_biomass_over_b_msy", "p_below_b_msy")

# The measures of Wayte (2009, sections 7.3.3 and 8.3.4), for a model that gives spawning biomass and ssb0.
SPAWNER_STATISTICS = (
    "early_catch",
    "catch_aav",
    "catch_cv",
    "final_depletion",
    "min_depletion",
    "p_below_20_percent_ssb0",
    "p_below_10_percent_ssb0",
    "p_ends_below_20_percent_ssb0",
    "p_ever_below_20_percent_ssb0",
)

# For a model that also gives ssb0_now.
TODAYS_SPAWNER_STATISTICS = ("final_depletion_now", "p_below_20_percent_ssb0_now")

# For a stock whose target is a spawning biomass, ssb_msy.
SPAWNER_TARGET_STATISTICS = ("p_below_ssb_msy", "p_below_half_ssb_msy")
