"""The brace dialect of kipro2, cegispro2, Prodigy and Caesar."""
