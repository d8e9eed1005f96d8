"""Checks that refit the stock, to find what its result depends on."""
