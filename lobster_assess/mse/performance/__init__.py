"""Performance statistics, by which rules are judged."""
