"""The result folder: its files, its format versions, and how it is written and read."""
