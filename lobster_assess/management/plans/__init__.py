"""Plans: which rules to try, under what conditions, and how to choose among them."""
