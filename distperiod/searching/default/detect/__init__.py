"""Whether a curve is periodic: tests with fixed priors, and their false-alarm probability."""
