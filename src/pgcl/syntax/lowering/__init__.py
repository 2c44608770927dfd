"""The type checker, which lowers a parse tree to the core tree."""
