"""The result folder: what it holds, and writing and reading it."""
