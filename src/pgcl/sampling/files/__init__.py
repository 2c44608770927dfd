"""Weights from files as people save them. What can be read in two ways is an error."""
