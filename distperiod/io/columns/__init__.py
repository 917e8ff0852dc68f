"""Which column holds what, and in which unit. Start at ``plan``."""
