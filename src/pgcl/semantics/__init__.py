"""What the core tree means: symbolically, and one exact step at a time."""
