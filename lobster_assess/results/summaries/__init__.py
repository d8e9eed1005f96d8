"""The keys of `summary.json`, with a module for each kind of result folder.

Each class is a `TypedDict`: a plain dictionary, whose keys and types mypy checks. A key is `NotRequired` if some
folders lack it, such as those of release 0.1.0. A number that is not finite is written as null, and is read as None.
"""
