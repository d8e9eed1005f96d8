"""Checks of a stock of the length model. A problem stops the stock from being used, and a warning does not."""
