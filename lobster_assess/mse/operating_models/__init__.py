"""Operating models: the simulated stocks and fisheries on which rules are tested."""
