"""Exact samplers for weights."""
