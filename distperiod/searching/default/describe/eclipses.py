"""The flags that say what kind of minima the chosen period has."""

from distperiod.searching.default.choose.choice import Choice
from distperiod.searching.default.choose.harmonics import depth_of, faint_sign, repeats_twice
from distperiod.searching.default.choose.minima import has_second_minimum
from distperiod.searching.default.choose.shape import skewness

# In magnitudes: a planet in front of a Sun-like star stays under this.
SHALLOW = 0.035
# A shape this skewed to the faint side is a dip in a level curve, which no pulsator makes.
_DIPPED = 1.2


def eclipse_flags(choice: Choice) -> tuple[str, ...]:
    """A star is eclipsing if its class is more likely than not a binary, or its shape a dip."""
    fit = choice.fit
    if not choice.hypotheses or fit.points.kind == "rv":
        return ()
    faint = faint_sign(fit) * fit.profile
    classes = choice.hypotheses[0].classes
    binary = sum(share for name, share in classes.items() if name.endswith("binary")) > 0.5
    if not (binary or skewness(faint) > _DIPPED):
        return ()
    if choice.multiple == 2:
        return ("eclipsing", "equal_minima")
    if depth_of(fit) < SHALLOW:
        return ("shallow_dip",)
    two = repeats_twice(fit) or has_second_minimum(fit)
    return ("eclipsing", "unequal_minima" if two else "single_minimum")
