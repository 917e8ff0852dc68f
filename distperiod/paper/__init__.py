"""The paper's procedure: a test at each trial period, and Šidák's correction."""
