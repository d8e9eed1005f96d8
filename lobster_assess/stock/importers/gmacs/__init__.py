"""The importer of GMACS, the model of Alaska's crab assessments, for stocks of one sex in the layout of 2.20.17.

A run has `gmacs.dat`, which names a data, a control and a projection file. Their values have no labels, so each reader
here must take them in exactly the order of the file. `docs/gmacs.md` says how each is understood.
"""
