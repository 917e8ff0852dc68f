"""A signal, and what a family of signals must provide."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.fitting.points import Indices
from distperiod.noise import Noise
from distperiod.noise.fitting import NoiseFit

if TYPE_CHECKING:
    from distperiod.fitting.fit import Fit
    from distperiod.fitting.screen import Screen


def _nothing() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Signal:
    """One period in a model: columns with a normal prior, terms of the noise, or both."""

    family: "Family"
    frequency: float
    reach: tuple[float, float]
    """The frequencies within which a fit may move it."""
    prior: Floats = field(default_factory=_nothing)
    """The variance of each column's coefficient."""
    shape: Floats = field(default_factory=_nothing)
    """Further parameters of the columns, which a fit moves."""
    held: Any = None
    """Whatever else the columns depend on."""
    terms: tuple[Noise, ...] = ()
    occam: float = 0.0
    """Minus the log of its prior mass, beyond what the coefficients and the noise account for."""
    coefficients: Floats = field(default_factory=_nothing)
    joint: Floats = field(default_factory=_nothing)
    """The covariance of the coefficients, the frequency and the shape, as far as it has them."""
    error: float = math.nan
    """Of the frequency."""
    width: float = 0.0
    """The half-width of its peak, if its phase drifts."""

    @property
    def is_brief(self) -> bool:
        """Whether it is too sharp for the series of a test."""
        return self.family.highest_harmonic(self) > 8

    @property
    def covariance(self) -> Floats:
        """Of the coefficients."""
        return self.joint[: len(self.prior), : len(self.prior)]


class Test(NamedTuple):
    """A family's verdict, in natural logarithms, and the fit that ends with its signal."""

    log_fap: float
    log_p: float
    statistic: float
    method: str
    fit: "Fit"

    @property
    def signal(self) -> Signal:
        return self.fit.signals[-1]

    @property
    def is_clear(self) -> bool:
        """Whether a closer fit of the signal cannot change the verdict."""
        return self.log_fap < math.log(1e-8)

    @property
    def slack(self) -> float:
        return slack_beside(self.log_fap)


def slack_beside(log_fap: float) -> float:
    """A gain in log likelihood that means nothing beside a signal of this significance."""
    return -log_fap / 100


class Start(NamedTuple):
    """A signal that is ready for a fit, and the noise that suits it if that is known."""

    signal: Signal
    noise: NoiseFit | None = None


class Fold(NamedTuple):
    """The Fourier series that suits one trial period best."""

    frequency: float
    harmonics: NDArray[np.complex128]
    """The series is Re Σ harmonics[k - 1] · exp(2πikft), on the points' scale."""
    spectrum: Floats
    """The prior under which they were fitted, up to a factor."""
    even: bool
    """Whether it repeats twice in a cycle, as far as the data can tell."""


@dataclass(frozen=True)
class Family(ABC):
    """A kind of signal. ``share`` is its part of the false-alarm probability."""

    word: ClassVar[str]
    """Its name in the column ``signal``."""
    title: ClassVar[str] = "Signal"
    repeats: ClassVar[bool] = True
    """Whether it is sought among the further periods."""
    has_edges: ClassVar[bool] = False
    """Whether its shape can change wholly between two neighbouring points of the fold."""
    share: float = 1.0
    thorough: bool = False
    """Whether it is worth its while to try every place, however unpromising."""
    handicap: float = 0.0
    """The log odds against it as the description of a period."""

    @abstractmethod
    def propose(self, screen: "Screen") -> Floats:
        """Its best peaks, first to last: a row for each, which starts with the frequency."""

    @abstractmethod
    def test(self, screen: "Screen", peaks: Floats) -> Test | None:
        """The most significant of ``peaks``, of which there is at least one."""

    def confirmed(self, screen: "Screen", test: Test) -> Test:
        """A promising test again, with the care that a verdict needs."""
        return test

    @abstractmethod
    def starts(self, screen: "Screen", fold: Fold, peaks: Floats, test: Test | None) -> list[Start]:
        """The signals that could describe the chosen period, given its own peaks and test."""

    @abstractmethod
    def fields(self, fit: "Fit", signal: Signal, dims: bool, band: int) -> dict[str, Any]:
        """Its catalogue columns in one band. If ``dims``, the epoch is that of the least light."""

    @abstractmethod
    def mode(self, fit: "Fit", signal: Signal, band: int) -> dict[str, Any]:
        """Its columns of the table of modes."""

    def columns(self, fit: "Fit", signal: Signal, time: Floats, band: Indices) -> Floats:
        """(times, coefficients), in C order."""
        return np.empty((len(time), 0))

    def steps(self, fit: "Fit", signal: Signal) -> Floats:
        """How far the columns stay nearly linear in the frequency, and in each of ``shape``."""
        return _nothing()

    def grown(self, fit: "Fit", signal: Signal) -> Signal:
        """``signal`` with more columns or fewer, as the residuals call for."""
        return signal

    def highest_harmonic(self, signal: Signal) -> int:
        """The last multiple of its frequency at which it has much power."""
        return 2

    def settled(self, fit: "Fit", signal: Signal) -> Signal:
        """``signal``, with what the fit of its terms says about it."""
        return signal

    def values(self, fit: "Fit", signal: Signal) -> Floats:
        """Its expected value at each point."""
        return self.columns(fit, signal, fit.points.time, fit.points.band) @ signal.coefficients

    def predict(self, fit: "Fit", signal: Signal, time: Floats, band: int) -> tuple[Floats, Floats]:
        """Its expected values in one band, and their variances."""
        columns = self.columns(fit, signal, time, np.full(len(time), band))
        return columns @ signal.coefficients, np.sum(columns @ signal.covariance * columns, axis=1)

    def minima(self, fit: "Fit", signal: Signal, fold: Fold) -> tuple[float, bool]:
        """The depth of a second minimum over the first's, and whether the two are alike."""
        dimming = fit.points.faint * profile_of(fold.harmonics)
        dimming = np.roll(dimming, -int(dimming.argmax()))
        # Each phase's rise above the higher of the troughs that part it from the first minimum.
        troughs = np.minimum.accumulate(dimming), np.minimum.accumulate(dimming[::-1])[::-1]
        return float((dimming - np.maximum(*troughs)).max() / (np.ptp(dimming) or 1)), fold.even

    def floor(self, fit: "Fit", signal: Signal) -> float:
        """How far its minimum is from level: -1 for a box, 1 for a point, 0 if it cannot say."""
        return 0.0

    def scores(self, screen: "Screen", signal: Signal, frequency: Floats) -> Floats:
        """The log likelihood that ``signal`` would gain at other frequencies, roughly."""
        return screen.scores(frequency)

    def periodogram(
        self, screen: "Screen", signal: Signal, frequency: Floats
    ) -> tuple[Floats, Floats, str]:
        """What users explore: ``frequency`` or finer ones, the scores, and whose those are."""
        return frequency, screen.scores(frequency), "periodic"


def profile_of(harmonics: NDArray[np.complex128], phases: int = 1024) -> Floats:
    """Each row's Fourier series at even phases from zero."""
    padded = np.zeros((*harmonics.shape[:-1], phases // 2 + 1), dtype=complex)
    padded[..., 1 : 1 + harmonics.shape[-1]] = harmonics
    return np.fft.irfft(padded, phases) * (phases / 2)


def same_peak(one: Any, other: Any, span: float, width: float = 0.0) -> Any:
    """Whether two frequencies cannot be told apart in this span, if a peak has this half-width."""
    return np.abs(one - other) < 0.7 / span + 2 * width
