"""A fit or run from start to end: the mode, the posterior sample, status indicators, projections and warnings."""
