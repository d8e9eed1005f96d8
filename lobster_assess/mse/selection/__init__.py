"""Choosing among rules: constraints, utility, the Pareto front and the search."""
