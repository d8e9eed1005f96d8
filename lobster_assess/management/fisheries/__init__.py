"""The operating models: each turns draws, or a plan, into futures that the closed loop can fish."""
