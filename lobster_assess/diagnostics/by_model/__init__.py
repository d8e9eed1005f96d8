"""All that differs between the length model and the production models in a review. Start at `table.py`."""
