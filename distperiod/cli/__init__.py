"""The command line. Commands parse, call and print, and import the heavy parts only when run."""

from distperiod.cli.app import main

__all__ = ["main"]
