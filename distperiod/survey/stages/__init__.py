"""The stages of a run, from reading the inputs to writing the catalogue."""
