"""Variants of the reviewed stock, and fitting them with the compiled code of the base case."""
