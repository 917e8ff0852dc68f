"""A run's folder, and each kind of file in it."""
