"""Results as sentences and tables of text, for the pages and the terminal alike."""
