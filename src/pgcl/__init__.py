"""Correctness by construction of probabilistic programs."""
