"""Untrusted search: chooses rules, guesses annotations and hunts counterexamples."""
