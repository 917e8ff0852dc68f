"""A wave whose phase and amplitude wander, as a term of the noise.

It is the damped oscillator of celerite (Foreman-Mackey et al. 2017), whose covariance is close to
A · exp(-|Δt|/τ) · cos 2πfΔt. Its coherence, τf, is the number of cycles over which it keeps its phase.
"""

import math
from dataclasses import dataclass

import numpy as np

from distperiod.noise import Noise
from distperiod.noise.blocks import Block, Component, Parameter, Sampling, Tie

# The parameter ``offset`` is the change of log frequency in these units, up to this many of them.
STEP, _MOST_STEPS = 0.02, 6.0


@dataclass(frozen=True)
class Oscillation(Noise):
    """Near ``frequency`` and within ``reach``, with a second harmonic if ``doubled``."""

    word = "oscillation"
    frequency: float
    reach: tuple[float, float]
    least_coherence: float
    doubled: bool = False

    def __post_init__(self) -> None:
        """Its fields are no parameters."""

    def blocks(self, sampling: Sampling) -> list[Block]:
        ends = (np.log(np.divide(self.reach, self.frequency)) / STEP).clip(-_MOST_STEPS, _MOST_STEPS)
        least = math.log(self.least_coherence)
        # A wave that outlasts the span is strictly periodic.
        most = max(math.log((sampling.time[-1] - sampling.time[0]) * self.frequency), least)
        starts = least + (most - least) * np.array([0.1, 0.35, 0.6, 0.85])
        parameters = (
            Parameter("offset", *ends.tolist(), (0.0,)),
            Parameter("coherence", least, most, tuple(starts.tolist()), True),
            Parameter.of("second", None if self.doubled else 0.0, -7.0, 4.0, (-1.5,)),
        )
        timescale = Tie(-math.log(self.frequency), {"coherence": 1.0, "offset": -STEP})
        waves = tuple(
            Component(
                2, timescale, Tie(math.log(2 * math.pi * number), {"coherence": 1.0}),
                Tie(0.0, {"second": number - 1.0}),
            )
            for number in range(1, 2 + self.doubled)
        )  # fmt: skip
        return [Block(self.word, sampling.level, None, waves, parameters, required=True)]
