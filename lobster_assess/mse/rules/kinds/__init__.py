"""The built-in kinds of rule, each with its parameters and its formula."""
