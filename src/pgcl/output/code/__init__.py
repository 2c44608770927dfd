"""Self-contained Python and C."""
