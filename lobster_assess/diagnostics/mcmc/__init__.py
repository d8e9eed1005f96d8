"""Checks of MCMC chains."""
