"""The posterior draws of the length model as an operating model."""
