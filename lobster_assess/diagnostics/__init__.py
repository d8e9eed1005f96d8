"""The review of a run: checks of its chains and its fit, and trials of what its result depends on."""
