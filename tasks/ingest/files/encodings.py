"""A first pass over a text file, which finds its encoding and holds it to the size limits."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.sizes import MEGABYTE, check_rows, check_size
from yieldtree.tasks.settings.files import LoadSettings

BLOCK_BYTES = 4 * MEGABYTE  # also the longest line
_HEAD_BYTES = 256 << 10
_SAMPLE_WORDS = 2000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_FOREIGN_CELL = re.compile(rb"(?:^|(?<=[,;\t\r\n]))[^,;\t\r\n\x80-\xff]*[\x80-\xff][^,;\t\r\n]*")


@dataclass(frozen=True)
class TextFile:
    packed: bool
    encoding: str
    head: str  # the first lines
    guess: str | None  # a sample cell for the warning, if the code page was guessed
    has_odd_quotes: bool  # the number of quotes is odd, so one may never be closed


def survey(path: Path, packed: bool, settings: LoadSettings) -> TextFile:
    head, marked, is_utf8, partial = b"", None, True, b""
    foreign: dict[bytes, None] = {}
    quotes = 0
    for block in _blocks(path, packed, settings):
        quotes += block.count(b'"') if b'"' in block else 0
        if not head:
            head, marked = block[:_HEAD_BYTES], _unicode_form(block)
        if marked or block.isascii():
            is_utf8 = is_utf8 and not partial
            continue
        try:
            block = partial + block
            partial = block[codecs.utf_8_decode(block, "strict", False)[1] :]
        except UnicodeDecodeError:
            is_utf8 = False
            if len(foreign) < _SAMPLE_WORDS:
                foreign |= dict.fromkeys(_FOREIGN_CELL.findall(block))
    guess = None
    if marked or (is_utf8 and not partial):
        encoding = marked or "utf-8"
    elif settings.encoding:
        encoding = settings.encoding
    else:
        cells = list(foreign)[:_SAMPLE_WORDS] or [partial]
        encoding = _guess_code_page(cells)
        guess = cells[0].decode(encoding, "replace")
    first_lines = head.decode(encoding, "replace").lstrip("\ufeff")
    return TextFile(packed, encoding, first_lines, guess, quotes % 2 == 1)


def _blocks(path: Path, packed: bool, settings: LoadSettings) -> Iterator[bytes]:
    on_disk = path.stat().st_size
    check_size(max(on_disk, _declared_size(path) if packed else 0), on_disk, settings)
    size = lines = unended = 0  # `unended`: bytes since the last line break
    try:
        with path.open("rb") as raw, gzip.open(raw) if packed else raw as file:
            while block := file.read(BLOCK_BYTES):
                end = b"\n" if b"\n" in block else b"\r"
                breaks = block.count(end)
                if unended + (block.find(end) if breaks else len(block)) > BLOCK_BYTES:
                    raise UnreadableError(
                        f"its line {lines + 1:,} is over the limit of {BLOCK_BYTES // MEGABYTE} MB"
                    )
                unended = len(block) - block.rfind(end) - 1 + (0 if breaks else unended)
                size, lines = size + len(block), lines + breaks
                check_size(size, raw.tell(), settings)
                check_rows(lines - 1, settings)
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UnreadableError(f"the gzip file is damaged or cut short ({error})") from None


def _declared_size(path: Path) -> int:
    """The unpacked size in the gzip trailer; 0 if deflate could not compress that much."""
    with path.open("rb") as file:
        on_disk = file.seek(max(path.stat().st_size - 4, 0))
        size = int.from_bytes(file.read(4), "little")
    return size if size < 1100 * on_disk else 0


def _unicode_form(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of Latin text.
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(start[:400]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in start[:4096]:
        raise UnreadableError("it is not text; save it as CSV, Parquet or xlsx")
    return None


def _guess_code_page(cells: list[bytes]) -> str:
    """Windows-1252, unless the text decodes clearly better in another code page."""
    from charset_normalizer import from_bytes

    as_utf8 = [cell.decode("utf-8", "replace") for cell in cells]
    foreign = [letter for cell in as_utf8 for letter in cell if not letter.isascii()]
    if 2 * foreign.count("\ufffd") <= len(foreign):
        broken = next((cell for cell in as_utf8 if "\ufffd" in cell), "")
        raise UnreadableError(
            f"it mixes UTF-8 with another encoding, as in {broken[:60]!r}. Save it as UTF-8, or "
            "name its code page with the setting load.encoding"
        )
    matches = from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES, threshold=1.0)
    best = matches.best()
    for match in matches:
        if best and _WESTERN in match.could_be_from_charset and match.chaos <= best.chaos + 0.1:
            return _WESTERN
    return best.encoding if best else _WESTERN
