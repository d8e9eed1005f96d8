"""Checks that the stocks of all models share. A problem stops a stock from being used, and a warning does not."""
