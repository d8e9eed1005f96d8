"""Next year's catch limit from one rule and this year's real data."""
