"""Each draw of a run, carried forward at given catches."""
