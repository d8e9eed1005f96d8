"""Imports the control, data and tag files of New Zealand's ADMB model (MSLM), versions 2014 and 2015."""
