"""Stocks of the length model, which follows numbers by sex and size."""
