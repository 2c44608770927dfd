"""Text to one small, typed, immutable core tree, and back."""
