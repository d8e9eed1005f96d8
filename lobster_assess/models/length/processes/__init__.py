"""The processes of the length model, each from named parameters to the arrays that a step uses."""
