"""How and where arithmetic is done: compilation, devices, random streams, threads and the cluster."""
