"""Projections of each posterior draw at given catches."""
