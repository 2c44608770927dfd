"""The native language: from text to a parse tree."""
