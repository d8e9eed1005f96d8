"""The importer of New Zealand's ADMB model (MSLM), versions 2014 and 2015.

A run has a control file, a data file and a tag file for each growth era. Their values have no labels, so each reader
here must take them in exactly the order of the file. `docs/stock-file.md` says how each is understood.
"""
