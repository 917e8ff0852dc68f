"""The tests at given periods as the paper states them: white noise and a fixed prior, unless told."""

from functools import partial

import distperiod as dp

significance = partial(dp.significance, model=dp.GaussianProcess(), noise=dp.White())
periodogram = partial(dp.periodogram, model=dp.GaussianProcess(), noise=dp.White())
