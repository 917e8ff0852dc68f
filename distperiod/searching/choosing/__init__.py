"""The choice of period: candidates, the numbers that describe each, and the network."""
