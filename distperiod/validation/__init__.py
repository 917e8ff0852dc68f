"""Studies that check the probabilities."""
