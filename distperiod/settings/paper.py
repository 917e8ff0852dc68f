"""The options that only the procedures of Derezea, Kume and Froebrich have."""

from dataclasses import dataclass
from functools import partial

from distperiod.settings.options import option

PRESET = {"residuals": "raw", "fit": "likelihood", "correction": "sidak"}
_option = partial(option, panel="Options of the paper's procedures")


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    """At their defaults, these leave the default search to run."""

    preset: str = _option(
        "default",
        str,
        "'paper' selects raw residuals, parameters fitted at each period, and Šidák. These also "
        "switch to the paper's procedure: --statistic cvf, --residuals raw, any --method but "
        "saddlepoint, --fit likelihood or loo, --correction sidak, --model kernel or spline, "
        "--period-step and --two-stage.",
        choices=("default", "paper"),
    )
    period_step: float | None = _option(
        None, float, "Use a grid even in period, with this step in days.", unset="off"
    )
    two_stage: bool = _option(
        False, bool, "Follow a coarse grid with a fine one around its best peaks."
    )
    bandwidth: float | None = _option(
        None, float, "Width of the kernel model, in cycles.", unset="0.1"
    )
    knots: int | None = _option(None, int, "Knots a cycle of the spline.", unset="8")
    statistic: str = _option("f", str, "Generalised F, or leave-one-out CVF.", choices=("f", "cvf"))
    residuals: str = _option(
        "whitened", str, "'raw' is the paper's red-noise form.", choices=("whitened", "raw")
    )
    method: str = _option(
        "saddlepoint",
        str,
        "How p-values are computed.",
        choices=("saddlepoint", "lugannani-rice", "imhof", "exact", "montecarlo", "classical"),
    )
    fit: str = _option(
        "none",
        str,
        "Fit the parameters not given at each trial period; p-values are then optimistic.",
        choices=("none", "likelihood", "loo"),
    )
    correction: str = _option(
        "auto",
        str,
        "Correction for the whole search: 'auto' is Rice's formula where it applies.",
        choices=("auto", "sidak"),
    )
    draws: int = _option(10_000, int, "Draws for each Monte Carlo p-value.")

    @property
    def departs(self) -> bool:
        """Whether the test or the grid is one that the default search does not have."""
        test = (self.statistic, self.residuals, self.method, self.fit, self.correction)
        usual = ("f", "whitened", "saddlepoint", "none", "auto")
        return test != usual or self.period_step is not None or self.two_stage
