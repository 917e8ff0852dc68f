"""Choosing objects: whole files where their names tell, then rows, then assembled curves."""

from collections.abc import Container

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError
from distperiod.io.files.hats import pixel_of
from distperiod.io.files.sources import Source
from distperiod.survey.options import ObjectOptions
from distperiod.survey.stages.intake.identity import FAR_ARCSECONDS, directions, separated
from distperiod.survey.store.catalogue import name_hashes
from distperiod.survey.store.rowfiles import assembled, object_starts

Found = list[tuple[str, LightCurve | Exception]]


def sources_in_cone(sources: list[Source], cone: tuple[float, ...]) -> list[Source]:
    """Without the partitions of HATS catalogues that lie outside the cone."""
    import astropy_healpix as healpix

    pixels = {source.url: pixel for source in sources if (pixel := pixel_of(source.url))}
    if not pixels:
        return sources
    order, number = np.array(list(pixels.values())).T
    centre, *corners = (
        directions(*(a.deg for a in healpix.healpix_to_lonlat(number, 2**order, dx, dy, "nested")))
        for dx, dy in ((0.5, 0.5), (0, 0), (0, 1), (1, 0), (1, 1))
    )
    # No point of a pixel is farther from its centre than its farthest corner.
    reach = np.max([_degrees_between(centre, corner) for corner in corners], axis=0)
    gap = _degrees_between(centre, directions(*np.array(cone[:2]))) - reach - cone[2]
    outside = {url for url, far in zip(pixels, gap > FAR_ARCSECONDS / 3600, strict=True) if far}
    if len(outside) == len(sources):
        raise InputError("No partition of the catalogue reaches into --cone. Check its position.")
    return [source for source in sources if source.url not in outside]


def chosen_rows(rows: pa.Table, options: ObjectOptions, ids: Container[str]) -> pa.Table:
    """Without the rows that belong to no chosen object, as far as each row alone can tell."""
    if options.ids or options.sample:
        coded = rows["object_id"].combine_chunks().dictionary_encode()
        wanted = name_hashes(coded.dictionary) / 2.0**64 <= (options.sample or 1)
        if options.ids:
            wanted &= np.array([name in ids for name in coded.dictionary.to_pylist()], bool)
        rows = rows.filter(wanted[coded.indices.to_numpy()])
    return rows


def chosen_objects(table: pa.Table, options: ObjectOptions) -> tuple[pa.Table, Found]:
    """The rows and the curves of the chosen objects, from sorted rows of whole objects."""
    if len(table) and not options.moving_objects:
        table = separated(table)
    found = assembled(table)
    if not (found and (options.cone or options.min_points)):
        return table, found
    wanted = [not isinstance(c, LightCurve) or _is_chosen(c, options) for _, c in found]
    table = table.filter(pa.array(np.repeat(wanted, np.diff(object_starts(table)))))
    return table, [pair for pair, keep in zip(found, wanted, strict=True) if keep]


def spans_files(table: pa.Table) -> bool:
    """Whether any object of sorted rows comes from more than one file."""
    runs = pc.run_end_encode(table["origin"].combine_chunks().indices).run_ends
    return not np.isin(runs, object_starts(table)).all()


def nothing_found(options: ObjectOptions, unreadable: dict[str, str]) -> InputError:
    """The refusal of a run that has no object."""
    cause = next(iter(unreadable.values()), "")
    if not options.selects:
        return InputError(f"No input holds a light curve that can be read. {cause}".strip())
    return InputError(
        "No object passes the selection. Check --ids, --cone, --min-points and --sample; a cone "
        f"needs columns with the position. {cause}".strip()
    )


def _is_chosen(curve: LightCurve, options: ObjectOptions) -> bool:
    if len(curve) < options.min_points or (options.cone and curve.ra is None):
        return False
    if not options.cone:
        return True
    places = np.array([[curve.ra, curve.dec], options.cone[:2]])
    return bool(_degrees_between(*directions(*places.T)) <= options.cone[2])


def _degrees_between(one: Floats, other: Floats) -> Floats:
    chord = np.linalg.norm(one - other, axis=-1)
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
