"""What a file's name tells: its table, its day, and its place among that table's files."""

import datetime as dt
import re

from yieldtree.tasks.ingest.files.schema import Table, table_named

_DAY = re.compile(r"(?<!\d)((?:19|20|21)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)")
# A copy that someone keeps beside the file must not be loaded over it.
_COPY = re.compile(r"(?i)(?<![a-z])(old|bak|backup|copy|orig|tmp|temp)(?![a-z])|\(\d+\)")


def table_and_suffix(stem: str) -> tuple[Table | None, str]:
    """A suffix has a digit, as in bookings_20270301 or fares-part2."""
    if table := table_named(stem):
        return table, ""
    for start in re.finditer(r"[-_. ]+|(?<=\D)(?=\d)", stem):
        table, suffix = table_named(stem[: start.start()]), stem[start.end() :]
        if table and re.search(r"\d", suffix) and not is_copy(stem):
            return table, suffix
    return None, ""


def is_copy(name: str) -> bool:
    return bool(_COPY.search(name))


def day_in(name: str) -> dt.date | None:
    found = _DAY.search(name)
    try:
        return dt.date(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def name_order(suffix: str) -> tuple[dt.date, list[str]]:
    """No suffix first; days in order however they are written, and 2 before 10."""
    parts = re.findall(r"\d+|[^\W\d_]+", suffix.casefold())
    return day_in(suffix) or dt.date.min, [p.zfill(20) if p.isdigit() else p for p in parts]
