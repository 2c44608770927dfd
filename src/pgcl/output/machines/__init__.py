"""State machines: a node for each choice and each outcome."""
