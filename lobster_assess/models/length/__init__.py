"""The length-based model. Sex and size are the trailing axes of every array."""
