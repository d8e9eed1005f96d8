"""Stocks as files hold them: reading, checking and writing. Nothing here loads JAX.

`files/loader.py` is the way in. `length/` and `production/` each hold the schema, parameters, checks and reader of one
family of models, and the rest is shared. Arrays here are always NumPy's, and their axes are given in docstrings, so
that checking a stock does not wait for jaxtyping to load.
"""
