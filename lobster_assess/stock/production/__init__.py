"""Stocks that have only catch and indices, for the production models."""
