"""Finding the posterior mode, and the standard errors there."""
