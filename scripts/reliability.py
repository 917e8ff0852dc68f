"""How often a period agrees with its catalogue, by its stated probability; for scripts/score."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import beta

EDGES = [0, 0.3, 0.6, 0.8, 0.95, 1.01]


def binned(rows: pd.DataFrame) -> pd.DataFrame:
    """Over the stars with a published period, less those that their own catalogue grades low."""
    rows = rows[rows.period_days.notna() & ~(rows.get("quality", rows.span * 0 + 2) < 2)]
    bins = rows.groupby(pd.cut(rows.period_probability, EDGES, right=False), observed=True)
    table = bins.agg(
        n=("right", "size"), stated=("period_probability", "mean"), hits=("right", "sum")
    )
    return table.assign(share=table.n / len(rows), right=table.hits / table.n)


def reliability(rows: pd.DataFrame) -> list[list[str]]:
    return [
        [f"from {b.Index.left}", f"{b.n} = {b.share:.0%}", f"{b.stated:.2f}", f"{b.right:.3f}"]
        for b in binned(rows).itertuples()
    ]


def draw_reliability(rows: pd.DataFrame, path: Path) -> None:
    """The bars are Jeffreys' 95% intervals."""
    table, figure = binned(rows), Figure(figsize=(4, 4), layout="constrained")
    low, high = beta.interval(0.95, table.hits + 0.5, table.n - table.hits + 0.5)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7")
    axes.vlines(table.stated, low, high)
    axes.plot(table.stated, table.right, "o")
    axes.set(xlabel="period_probability", ylabel="Share that agree with the catalogue")
    figure.savefig(path, dpi=110)
