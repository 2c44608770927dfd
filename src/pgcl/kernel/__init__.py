"""The trusted core: only code in here can construct a theorem."""
