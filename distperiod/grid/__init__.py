"""Trial frequencies: those of one search, and those that a cube of periodograms shares."""
