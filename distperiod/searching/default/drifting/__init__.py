"""Signals whose phase drifts: a quasi-periodic Gaussian process beside the noise."""
