"""Compile the kernels of the default search, so that new workers need only load them."""

import numpy as np

import distperiod as dp
from distperiod.grid.frequencies import cube_axis
from distperiod.kernels.compiling import cache_folder
from distperiod.results.api import search_with_periodograms
from distperiod.settings import Settings
from distperiod.sky.survey import Simulation

SPAN = 100.0


def main() -> None:
    """Search simulated stars of every class: short curves in one band, and long ones in two."""
    settings, searched = Settings(min_period=0.2), 0
    axis = cube_axis(settings, 64, SPAN, log10_p=True)
    mix = dict.fromkeys(("constant", "red_noise", "sinusoid", "sawtooth", "eclipsing"), 1.0)
    for objects, points, bands in ((16, 60, ["r"]), (8, 600, ["g", "r"])):
        for table, _ in Simulation(objects=objects, points=points, span=SPAN, mix=mix).chunks():
            rows = table.append_column("band", [np.resize(bands, len(table))])
            for curve in dp.read_all(rows):
                search_with_periodograms(curve, settings, axis)
                searched += 1
    print(f"Searched {searched} curves, and kept the kernels in {cache_folder()}.")


if __name__ == "__main__":
    main()
