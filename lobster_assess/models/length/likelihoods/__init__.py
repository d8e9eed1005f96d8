"""Each data set's prediction, negative log likelihood and simulator, side by side."""
