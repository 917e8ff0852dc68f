"""Searching objects on the workers, and storing what is found."""
