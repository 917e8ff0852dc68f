"""``search`` as users call it: on a curve, or on whatever can be read as one."""

import copy
from dataclasses import fields
from typing import Any

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.searching import api
from distperiod.searching.result import Result

_READING = {"object_id", *(option.name for option in fields(ReadOptions))}


def search(curve: Any, **options: Any) -> Result:
    """Find the period of a light curve, and the probability that noise would do as well.

    Args:
        curve: A ``LightCurve``, or anything that ``read`` takes: a file, a table, a lightkurve
            light curve or an xarray dataset. All its bands are searched together.
        **options: The command line's search options, with underscores: ``min_period`` and
            ``max_period`` in days, ``alpha``, ``preset`` and so on. ``model`` and ``noise``
            take a name or an object, such as ``Harmonic(terms=2)`` or ``White()``. The options
            of ``read`` are taken too; of these, only ``kind`` applies to a ``LightCurve``.

    Returns:
        The result, whose attributes are the catalogue's columns. If the curve cannot be
        searched, ``period`` is NaN, and ``status`` and ``message`` say why.

    Raises:
        InputError: An option is unknown or out of range, or the input cannot be read.
    """
    reading = {name: options.pop(name) for name in sorted(_READING & options.keys())}
    if not isinstance(curve, LightCurve):
        from distperiod.io.reader import read

        return api.search(read(curve, **reading), **options)
    if kind := ReadOptions(kind=reading.pop("kind", None)).kind:
        curve = copy.copy(curve)
        curve.kind = kind
    if reading:
        raise InputError(
            f"{', '.join(reading)} can be given only with a file or a table, and a LightCurve has "
            "been read already. Give it to read, or search the table itself."
        )
    return api.search(curve, **options)
