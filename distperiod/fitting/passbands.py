"""The wavelengths of the usual passbands, from their names."""

import re

import numpy as np

from distperiod.curve import Floats

# Effective wavelengths in nm, to a few per cent: SDSS, Pan-STARRS and Rubin; Johnson–Cousins and
# 2MASS; Gaia; ATLAS; WISE.
_NANOMETRES = {
    "u": 360, "g": 480, "r": 630, "i": 770, "z": 880, "y": 980, "b": 440, "v": 550, "rc": 650,
    "ic": 790, "j": 1240, "h": 1650, "k": 2170, "ks": 2160, "bp": 510, "rp": 780,
    "c": 530, "o": 680, "w1": 3400, "w2": 4600,
}  # fmt: skip
_GAIA_G = 620
# A survey's name before the band, as in ztf_g, zg or SDSS-r, and a prime after it.
_NAME = re.compile(r"(?:.*[-_ .:/]|lsst|sdss|ztf|ps1|z(?=[gri]$))?([a-z]+[12]?)'?", re.IGNORECASE)


def wavelengths(bands: tuple[str, ...]) -> Floats | None:
    """Each band's wavelength in nm, or None unless all are known."""
    names = [match[1].lower() if (match := _NAME.fullmatch(band)) else "" for band in bands]
    gaia = "bp" in names or "rp" in names
    found = [_GAIA_G if gaia and name == "g" else _NANOMETRES.get(name) for name in names]
    return None if None in found else np.array(found, dtype=float)
