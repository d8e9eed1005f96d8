"""Finding the mode, sampling and judging convergence, for any model. Knows no biology."""
