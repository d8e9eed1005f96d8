"""Takes a stock through the mode and the sampler, to the tables and summary of a result folder."""
