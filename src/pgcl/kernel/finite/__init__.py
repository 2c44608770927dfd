"""What the rule for finitely many states rests on. A refutation is replayed on the same code."""
