"""Models for the PRISM and Storm model checkers."""
