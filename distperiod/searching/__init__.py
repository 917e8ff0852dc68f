"""The default search. ``pipeline`` lists its stages."""
