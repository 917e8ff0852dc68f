"""What a search returns. Its fields are the one declaration of the catalogue's columns."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple

from distperiod.curve import Floats, LightCurve
from distperiod.results.summary import as_html, as_line

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from distperiod.results.fitted import FittedShape
    from distperiod.settings import Settings


def _column(default: Any, description: str, unit: str = "") -> Any:
    return field(default=default, metadata={"description": description, "unit": unit})


def _measure(description: str) -> Any:
    """A column in the unit of the curve's values."""
    return field(default=nan, metadata={"description": description, "unit": "", "measure": True})


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The outcome of searching one light curve. Numbers that do not apply are NaN.

    Its attributes are the catalogue's columns, which ``row()`` gives as a dict, and ``curve``.
    After a default search, ``shape.predict(time, band=None)`` gives the fitted values and their
    standard errors. ``time`` is in days, or is a ``Quantity``, a ``Time`` or dates; ``band`` is one
    label, or one for each time.

    These are computed when first used:
        periodogram: An xarray dataset with the scan's ``score`` on ``frequency``.
        candidates: A DataFrame of ``period`` and its rivals, likeliest first.
        modes: A DataFrame of ``period`` and any further periods, fitted together. Its
            ``amplitude`` is a semi-amplitude.
        by_band: A DataFrame of each band's points, mean and peak-to-peak amplitude.
        by_instrument: A DataFrame of each instrument's mean in each band.
        sensitivity: A DataFrame of the least peak-to-peak amplitude found at each period.
        residuals: The ``LightCurve`` less the signal of ``period``; further modes stay in it.
        fold(period=None): A DataFrame of time, phase, value, error, band and model.
    """

    object_id: str = _column("", "The object's name")
    status: str = _column("ok", "'ok', or why the curve could not be searched")
    message: str = _column("", "The reason in full, and any cautions")
    period: float = _column(nan, "Best period; the orbital one for an eclipsing binary", "d")
    period_err: float = _column(nan, "Standard error of the period within its peak", "d")
    log10_p: float = _column(nan, "log10 of the p-value at the most significant peak alone")
    log10_fap: float = _column(nan, "log10 of the false-alarm probability of the whole search")
    significant: bool = _column(False, "Whether the false-alarm probability is at most alpha")
    flags: str = _column("", "Comma-separated cautions and remarks")
    fap_method: str = _column("", "What gave log10_fap")
    statistic: float = _column(nan, "The test statistic behind log10_p")
    half_period: float = _column(
        nan, "Half of period, for an eclipsing binary or a doubled period", "d"
    )
    period_2: float = _column(nan, "The runner-up period", "d")
    period_3: float = _column(nan, "The third most likely period", "d")
    log10_odds: float = _column(nan, "log10 of the odds of period against period_2")
    n_extra: int = _column(0, "Number of further significant periods")
    extra_period: float = _column(nan, "The strongest further period", "d")
    extra_log10_fap: float = _column(nan, "log10 of its false-alarm probability")
    extra_periods: str = _column("", "All further periods in days, comma-separated")
    amplitude: float = _measure("Peak-to-peak range of the fitted shape in the main band")
    epoch: float = _column(
        nan, "Time of maximum light, of the deepest eclipse, or of periastron", "d"
    )
    smoothness: float = _column(nan, "Fitted h; small values mean sharp features")
    r21: float = _column(nan, "Amplitude of the second harmonic over that of the first")
    phi21: float = _column(nan, "Phase difference phi2 - 2 phi1 of the cosine series", "rad")
    noise: str = _column("", "The largest correlated term of the noise, or white")
    noise_jitter: float = _column(nan, "Extra white variance in the main band")
    noise_variance: float = _column(nan, "Red-noise variance in the main band")
    noise_timescale: float = _column(nan, "Time scale of the red noise", "d")
    n_points: int = _column(0, "Rows used")
    n_dropped: int = _column(0, "Rows of the input that could not be used")
    n_outliers: int = _column(0, "Rows used whose influence was limited")
    bands: str = _column("", "The bands searched, comma-separated")
    main_band: str = _column("", "The band that amplitude, the shape and the noise describe")
    span: float = _column(nan, "Time from the first point to the last", "d")
    min_period: float = _column(nan, "Shortest period searched", "d")
    max_period: float = _column(nan, "Longest period searched", "d")
    n_frequencies: int = _column(0, "Number of trial frequencies")
    ra: float = _column(nan, "Right ascension", "deg")
    dec: float = _column(nan, "Declination", "deg")
    signal: str = _column("", "What was found: periodic, drifting, dips or orbit")
    coherence: float = _column(nan, "Cycles over which a drifting signal keeps its phase")
    dip_depth: float = _measure("Depth of a dip in the main band, in the input's unit")
    dip_duration: float = _column(nan, "Duration of a dip, from first contact to last", "d")
    period_probability: float = _column(
        nan, "Probability that period is the star's own and no alias or multiple, if it has one"
    )
    shape_class: str = _column("", "The likeliest class of the shape")
    shape_probability: float = _column(nan, "The probability of that class")
    amplitude_err: float = _measure("Standard error of amplitude")
    epoch_err: float = _column(nan, "Standard error of epoch", "d")
    time_zero: float = _column(nan, "The Julian date of time 0, where the input says", "d")
    amplitude_limit: float = _measure(
        "Peak-to-peak range of a sinusoid that is found nine times in ten; median over periods"
    )
    dip_snr: float = _column(nan, "dip_depth over its standard error")
    dip_depth_odd: float = _measure("Depth of the dips at odd numbers of cycles from epoch")
    dip_depth_even: float = _measure("Depth of the dips at even numbers of cycles from epoch")
    dip_depth_secondary: float = _measure("Depth of a like dip half a cycle after epoch")
    semi_amplitude: float = _measure("K of an orbit, in the input's unit")
    semi_amplitude_err: float = _measure("Standard error of semi_amplitude")
    eccentricity: float = _column(nan, "Eccentricity of an orbit")
    eccentricity_err: float = _column(nan, "Standard error of eccentricity")
    omega: float = _column(nan, "Argument of periastron of the star's orbit", "deg")
    omega_err: float = _column(nan, "Standard error of omega", "deg")

    curve: LightCurve | None = field(default=None, repr=False, compare=False)
    settings: "Settings | None" = field(default=None, repr=False, compare=False)
    shape: "FittedShape | None" = field(default=None, repr=False, compare=False)
    limits: tuple[Floats, Floats] | None = field(default=None, repr=False, compare=False)

    def row(self) -> dict[str, Any]:
        """The catalogue's columns, as plain Python values."""
        return {column.name: column.kind(getattr(self, column.name)) for column in COLUMNS}

    # A survey's driver needs the columns without the kernels, so these import what they use.

    @cached_property
    def periodogram(self) -> "xr.Dataset":
        """The scan in which the search looked for peaks: ``score`` on ``frequency``."""
        from distperiod.results.periodogram import periodogram_of

        return periodogram_of(self)

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """``period`` and its rivals, likeliest first, each with its probability."""
        from distperiod.results.candidates import candidates_of

        return candidates_of(self)

    @cached_property
    def modes(self) -> "pd.DataFrame":
        """Each significant period's frequency, semi-``amplitude`` and phase, fitted together."""
        from distperiod.results.modes import modes_of

        return modes_of(self)

    @cached_property
    def by_band(self) -> "pd.DataFrame":
        """Each band's ``n_points``, ``mean`` and peak-to-peak ``amplitude``, with their errors."""
        from distperiod.results.bands import by_band

        return by_band(self)

    @cached_property
    def by_instrument(self) -> "pd.DataFrame":
        """Each instrument's ``mean`` in each band. Their differences are its offsets."""
        from distperiod.results.bands import by_instrument

        return by_instrument(self)

    @cached_property
    def sensitivity(self) -> "pd.DataFrame":
        """At each ``period``, the peak-to-peak ``amplitude`` of a sinusoid in the main band that
        this search would call significant nine times in ten."""
        import pandas as pd

        period, amplitude = self.limits or ([], [])
        return pd.DataFrame({"period": period, "amplitude": amplitude}, dtype=float)

    @cached_property
    def residuals(self) -> LightCurve:
        """The curve less the signal of ``period``. Further modes and the noise stay in it."""
        from distperiod.results.fold import fold_of

        return fold_of(self).residuals()

    def fold(self, period: Any = None) -> "pd.DataFrame":
        """Each point's time, phase, value, error, band and model, in the order of ``curve``.

        Args:
            period: In days, or a ``Quantity``. At another period than the result's, the model is a
                Fourier series fitted to each band.
        """
        from distperiod.results.fold import fold_of

        return fold_of(self, period).to_pandas()

    def __repr__(self) -> str:
        return as_line(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        """Only the fields: all else can be computed again."""
        return {item.name: getattr(self, item.name) for item in fields(self)}


class Column(NamedTuple):
    """One column of the catalogue."""

    name: str
    kind: type
    unit: str
    description: str
    measure: bool = False
    """Whether it is in the unit of the curve's values."""


COLUMNS = tuple(
    Column(item.name, type(item.default), **item.metadata)
    for item in fields(Result)
    if item.metadata
)
