"""The proof rules, one to a file."""
