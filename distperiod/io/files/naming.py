"""What a file's name says: the name of its object, or that it holds no light curve."""

import re

_DATA = "csv|tsv|txt|dat|data|lc|tbl|ipac|ecsv|parquet|parq|pq|fits|fit|fts|vot|votable|xml|ascii"
_DATA += "|xlsx|json|jsonl|ndjson|qdp"
_SUFFIX = re.compile(rf"(\.({_DATA}))?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_SKIPPED = {
    "hidden": r"(^|/)(\.|~\$|__MACOSX/)",
    "catalogue metadata": r"(^|/)(_(common_)?metadata|_SUCCESS|(\w+\.)?properties|"
    r"(partition(_join)?_info|per_pixel_statistics|data_thumbnail)\.\w+|"
    r"(point_map|skymap(\.\d+)?)\.fits)$",
    "truth table": r"(^|[/.])truth\.(csv|parquet)$",
    "documentation": r"(^|/)(readme|licen[sc]e|changelog|md5sums?)([._-][^/]*)?$|\.(md|rst|pdf)$",
    "not a table": r"\.(png|jpe?g|gif|svg|e?ps|html?|toml|ya?ml|py|ipynb|sh|log|crc|md5|bak)$",
    "JSON beside other tables": r"\.json$",
}
_SKIP = re.compile("|".join(f"({rule})" for rule in _SKIPPED.values()), re.IGNORECASE)


def stem(url: str) -> str:
    """A file's name without its folder and the suffixes of known formats."""
    name = re.split(r"[/\\]", url)[-1]
    return _SUFFIX.sub("", name, count=1) or name


def member_name(path: str) -> str:
    """A path within a zip archive, without the suffixes of known formats."""
    return "".join(path.rpartition("/")[:2]) + stem(path)


def split_skipped(names: list[str]) -> tuple[list[str], list[str]]:
    """Of the paths within a folder, those that are to be read, and the rest.

    Beside other tables, JSON is more often metadata than a light curve.
    """
    kept = {name for name in names if not _SKIP.search(name)}
    kept = kept or {name for name in names if not _SKIP.search(re.sub(r"(?i)\.json$", "", name))}
    return [name for name in names if name in kept], [name for name in names if name not in kept]


def describe_skipped(names: list[str], remedy: str = "name it") -> str:
    """A sentence that names files which were left out, and why."""

    def reason(name: str) -> str:
        return next(why for why, rule in _SKIPPED.items() if re.search(rule, name, re.IGNORECASE))

    shown = ", ".join(f"{name} ({reason(name)})" for name in names[:6])
    more = f" and {len(names) - 6:,} more" if len(names) > 6 else ""
    return f"Skipped {shown}{more}. To read such a file, {remedy}."
