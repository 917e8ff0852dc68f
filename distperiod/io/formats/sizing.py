"""How many rows a file holds, without reading them all."""

import os

from distperiod.io.files.opening import Opener
from distperiod.io.formats.parquet import read_footer

_LOOKED_AT = 4 * 2**20


def rows_in(opener: Opener, size: int) -> float | None:
    """The measurements in Parquet, or about the lines in ``size`` bytes of text; else None."""
    with opener() as file:
        start = file.read(4)
        if start == b"PAR1":
            footer = read_footer(file)
            groups = map(footer.row_group, range(footer.num_row_groups))
            return sum(max(g.column(n).num_values for n in range(g.num_columns)) for g in groups)
        text = start + file.read(_LOOKED_AT)
        # Of a compressed file, it is the compressed bytes that these lines took which count.
        stored = getattr(file, "fileobj", None) or getattr(file, "_fp", file)
        if not size or b"\0" in text or b"[" in text[-_LOOKED_AT // 2 :]:
            return None  # Binary, or with lists in its cells.
        return text.count(b"\n") * size / stored.seek(0, os.SEEK_CUR)
