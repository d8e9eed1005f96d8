"""Plans: which rules to test, in which scenarios, and how to choose among them."""
