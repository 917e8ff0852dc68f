"""How the tests share the false-alarm probability, by Bonferroni's rule.

A test loses little by a small share, since its threshold grows only as the logarithm. So most goes
to the test that decides the faint cases, and the others are for signals that it cannot hold.
"""

from distperiod.searching.settings import Settings

SHARES = {"periodic": 0.8, "evidence": 0.04, "drifting": 0.08, "dips": 0.08}
_ALONE = {"quasiperiodic": "drifting", "box": "dips"}


def share_of(settings: Settings, test: str) -> float:
    """A test's share. A model that the user chose has it all."""
    if settings.model == "gp" and settings.shape_is_free:
        return SHARES[test]
    return float(test == _ALONE.get(settings.model, "periodic"))
