"""Exact sampling from weights, with fair bits. Needs no solver."""
