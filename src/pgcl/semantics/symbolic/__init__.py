"""The symbolic semantics: programs as first-order terms for a solver. All of it is trusted."""
