"""HTML: the audit trail as one self-contained page, and results as a notebook shows them."""
