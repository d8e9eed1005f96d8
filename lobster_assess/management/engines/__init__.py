"""The closed loop as a compiled program, and the places where it runs: cores, devices and a cluster."""
