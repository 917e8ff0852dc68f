"""The tests at given periods as the paper states them: by default, white noise and A = 1."""

from functools import partial

import distperiod as dp

significance = partial(dp.significance, model=dp.GaussianProcess(), noise=dp.White())
periodogram = partial(dp.periodogram, model=dp.GaussianProcess(), noise=dp.White())
