"""The paper as a compiler: any probabilistic choice, from fair flips."""
