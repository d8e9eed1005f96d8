"""The one step of the length model, and the equilibrium, history and future that are made of it."""
