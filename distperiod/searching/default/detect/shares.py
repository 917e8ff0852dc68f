"""How the tests share the false-alarm probability, by Bonferroni's rule.

A test loses little by a small share, since its threshold grows only as the logarithm. So most goes
to the test that decides the faint cases, and the others are for signals that it cannot hold.
"""

SHARES = {"periodic": 0.95, "evidence": 0.05}
