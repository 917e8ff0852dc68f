"""The report's account of the survey as a whole: what its stars share, and whether the
false-alarm probabilities hold."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import bdtrc

from distperiod.curve import Floats
from distperiod.report.charts import chart
from distperiod.report.style import BLUE, VERMILION, period_axis
from distperiod.settings.learned import Learned

# Few real periods are faint enough to lie between these false-alarm probabilities.
_LOW, _HIGH = 0.01, 0.1
_FEWEST, _SURPRISE, _MOST_TRENDS = 50, 1e-3, 6


def stacked_periodogram(learned: Learned | None) -> Figure | None:
    if learned is None or learned.stack.shape[1] < 2:
        return None
    (frequency, share), (figure, axes) = learned.stack, chart()
    axes.vlines(1 / frequency, 0, share, color=BLUE, linewidth=0.8)
    for line in learned.lines:
        axes.plot(1 / line.frequency, line.stars / learned.curves + 0.02, "v", color=VERMILION)
    period_axis(axes, 1 / frequency.max(), 1 / frequency.min())
    axes.set(ylabel="Share of stars with a peak", ylim=(0, max(share.max() + 0.06, 0.2)))
    return figure


def trends(learned: Learned | None) -> Figure | None:
    """Those of the fullest fields, one above the other, and every field's bad exposures."""
    if learned is None or not learned.fields:
        return None
    figure, axes = chart()
    fields = sorted(learned.fields, key=lambda field: -field.stars)
    series = [(field.time, trend) for field in fields for trend in field.trends]
    for place, (time, trend) in enumerate(series[:_MOST_TRENDS]):
        axes.plot(time, trend.clip(-3, 3) - 7 * place, ".", markersize=2, color=BLUE)
    bad = np.concatenate([field.time[field.inflation > 1] for field in fields])
    axes.plot(bad, np.full(len(bad), 5), "|", color=VERMILION)
    axes.set(xlabel="Time (d)", yticks=[])
    return figure


def verdict(log10_fap: Floats) -> str:
    """Whether moderate probabilities are as common as they state (Efron 2004)."""
    count = int(np.count_nonzero(log10_fap > np.log10(_LOW)))
    if count < _FEWEST:
        return "Too few objects are without a period to tell whether the probabilities hold here."
    seen = count - int(np.count_nonzero(log10_fap > np.log10(_HIGH)))
    share = (_HIGH - _LOW) / (1 - _LOW)
    facts = (
        f"of the {count:,} objects above {_LOW:g}, {seen:,} are below {_HIGH:g}, where noise would "
        f"put up to {count * share:,.0f}."
    )
    if bdtrc(seen - 1, count, share) > _SURPRISE:
        return f"The false-alarm probabilities seem to hold on this survey: {facts}"
    return (
        f"The false-alarm probabilities may be too small on this survey: {facts} Many faint "
        "periodic stars would do that too."
    )
