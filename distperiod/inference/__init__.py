"""Periodograms and tests at given periods."""
