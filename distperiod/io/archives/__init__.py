"""What is known of each archive's columns and flags. A new archive is one entry in ``known``."""

from distperiod.io.archives.entry import Archive, Calibrated, Calibration, Cut, Series
from distperiod.io.archives.known import ARCHIVES, GENERAL_CUTS

__all__ = ["ARCHIVES", "GENERAL_CUTS", "Archive", "Calibrated", "Calibration", "Cut", "Series"]
