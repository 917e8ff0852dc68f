"""The order of the stages, for inputs that must be grouped and for those that are."""
