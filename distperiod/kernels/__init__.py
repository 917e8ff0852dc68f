"""Compiled loops. They see arrays only, and trust their callers to have checked them."""
