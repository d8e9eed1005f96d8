"""Sampling the posterior with NUTS, and judging whether the chains have converged."""
