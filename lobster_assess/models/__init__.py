"""Population models, as pure JAX functions of named parameter values and data arrays."""
