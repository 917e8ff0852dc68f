"""From a planned table to canonical rows, and from those to a curve for each object."""
