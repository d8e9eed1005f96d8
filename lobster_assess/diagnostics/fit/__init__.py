"""Checks of the fit to the data."""
