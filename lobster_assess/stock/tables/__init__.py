"""The columns of a stock's tables, and the forms that length samples can take."""
