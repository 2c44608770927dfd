"""The language server. Only `server` and `presentation` know of the protocol."""
