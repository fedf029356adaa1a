"""The largest files that are read."""

import zipfile
import zlib

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.settings.files import LoadSettings

# What unpacking raises. A password or an unknown method gives a RuntimeError.
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)
MEGABYTE = 1_000_000
# Real tables pack 5 to 50 times. A large one that packs far better is a mistake or a trap.
_TIGHTEST_PACKING = 200
_ALWAYS_UNPACKED = 1000 * MEGABYTE


def check_size(unpacked: int, on_disk: int, settings: LoadSettings, share: float = 1) -> None:
    """`share` is the part of the limit that this format may use."""
    limit = settings.max_megabytes * share
    if unpacked > limit * MEGABYTE:
        raise UnreadableError(
            f"it holds at least {unpacked / MEGABYTE:,.1f} MB, over the limit of {limit:,g} MB. "
            "Split it by departure date, or raise the setting load.max_megabytes"
        )
    if unpacked > max(_ALWAYS_UNPACKED, _TIGHTEST_PACKING * on_disk):
        raise UnreadableError(
            f"it unpacks to at least {unpacked / MEGABYTE:,.0f} MB, over the limit of "
            f"{_TIGHTEST_PACKING} times its size. If it is sound, unpack it yourself"
        )


def check_rows(rows: int, settings: LoadSettings) -> None:
    if rows > settings.max_rows:
        raise UnreadableError(
            f"it has at least {rows:,} rows, over the limit of {settings.max_rows:,}. "
            "Split it by departure date, or raise the setting load.max_rows"
        )
