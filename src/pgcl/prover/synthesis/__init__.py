"""Invents quantitative invariants and variants. Nothing here is trusted: the kernel checks them."""
