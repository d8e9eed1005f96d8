"""The review of a run: checks of its chains and its fit, and trials of what its result depends on.

Start at `runner.py`, which calls each part of the review in turn. A part is a function that takes the `BaseCase` and
returns a `ReviewPart` of findings and tables.
"""
