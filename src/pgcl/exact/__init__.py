"""The reachable states of a program, and their exact solution."""
