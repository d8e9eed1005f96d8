"""Finding, reading and writing the folder of a stock."""
