"""Constant and surplus production: a stock as one biomass."""
