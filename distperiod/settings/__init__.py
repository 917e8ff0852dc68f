"""The one frozen object that carries every search option.

It holds only plain values, so that it goes unchanged into TOML, JSON and Ray, and it imports
nothing heavy, because the command line builds its options from these fields.
"""

from distperiod.settings.search import Settings

__all__ = ["Settings"]
