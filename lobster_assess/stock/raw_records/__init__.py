"""Length frequencies and tags made from records of single animals."""
