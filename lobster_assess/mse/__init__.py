"""Management strategy evaluation (MSE): testing the rules that set catch limits, in closed-loop simulation."""
