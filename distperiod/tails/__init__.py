"""Tail probabilities of quadratic forms in normal variables."""
