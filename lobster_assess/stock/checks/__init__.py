"""Checks of a stock: what must hold before a model is built, and what is allowed but doubtful."""
