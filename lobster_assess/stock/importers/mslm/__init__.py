"""The importer of New Zealand's ADMB model (MSLM), versions 2014 and 2015."""
