"""The places where the compiled closed loop can run: CPU cores, devices and a cluster."""
