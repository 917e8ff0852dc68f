"""Moving geocentric times to the barycentre of the solar system, without the network."""

import warnings
from functools import lru_cache

import numpy as np

from distperiod.curve import Floats

_STEP = 0.25  # Days. Linear interpolation over it misplaces the Earth by 1 ms of light.
_NODES = 256  # Worked out at once.
_YEARS = (2_305_447.5, 2_597_641.5)  # 1600 and 2400; anything beyond is a mistyped date.


def correction(jd: Floats, scale: str, ra: Floats, dec: Floats) -> Floats:
    """The days to add to Julian dates on ``scale`` for barycentric ones on TDB.

    The observer is put at the Earth's centre, which is wrong by at most 0.02 s. The correction
    is 0 where a date or a position, in degrees, is missing.
    """
    from astropy.time import Time
    from astropy.utils import iers

    days = np.zeros(len(jd))
    known = (jd > _YEARS[0]) & (jd < _YEARS[1]) & np.isfinite(ra + dec)
    if not known.any():
        return days
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        # They say that leap seconds are unknown before 1960 and after the bundled table ends.
        warnings.simplefilter("ignore")
        given = Time(jd[known], format="jd", scale=scale)
        tt = given.tt
        blocks = np.unique(tt.jd // (_STEP * _NODES)).astype(int).tolist()
        nodes, *at_nodes = np.hstack([_earth(block) for block in blocks])
    x, y, z, to_tdb = (np.interp(tt.jd, nodes, values) for values in at_nodes)
    lon, lat = np.radians(ra[known]), np.radians(dec[known])
    seconds = np.cos(lat) * (x * np.cos(lon) + y * np.sin(lon)) + z * np.sin(lat)
    days[known] = (tt.jd1 - given.jd1) + (tt.jd2 - given.jd2) + to_tdb + seconds / 86400
    return days


@lru_cache(maxsize=1024)
def _earth(block: int) -> Floats:
    """Rows of Julian dates on TT, the Earth's place in light seconds, and TDB - TT in days.

    The ephemeris is slow, and all of a survey's objects need the same years of it.
    """
    from astropy.coordinates import get_body_barycentric
    from astropy.time import Time

    nodes = Time((block * _NODES + np.arange(_NODES + 1)) * _STEP, format="jd", scale="tt")
    earth = get_body_barycentric("earth", nodes, ephemeris="builtin").xyz.to_value("lsec")
    return np.vstack([nodes.jd, earth, (nodes.tdb.jd1 - nodes.jd1) + (nodes.tdb.jd2 - nodes.jd2)])
