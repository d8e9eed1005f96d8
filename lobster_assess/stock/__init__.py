"""Stocks as files hold them: reading, checking and writing. Nothing here loads JAX."""
