"""Harvest control rules: pure functions from observations to a catch limit."""
