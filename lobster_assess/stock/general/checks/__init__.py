"""The checks of a general stock. A problem stops it from being used, and a warning does not."""
