"""Studies that show, by simulation, whether the probabilities mean what they say."""
