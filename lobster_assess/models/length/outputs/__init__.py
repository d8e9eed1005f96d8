"""What one set of parameter values says about the stock, and about the fit to its data."""
