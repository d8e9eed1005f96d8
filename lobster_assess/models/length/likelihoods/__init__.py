"""Each kind of data: its arrays, its prediction, its negative log likelihood and its simulator, side by side."""
