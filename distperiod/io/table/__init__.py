"""A table before its columns have roles, and what their names and cells say."""
