"""What a sheet shows beyond its values: errors, currency signs and leading zeros.

The workbook reader gives bare values, and a blank for an error, so these come from the XML.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from yieldtree.tasks.domain.faults import UnreadableError

MOST_CELLS = 30_000_000  # in the rectangle from A1 to the furthest value

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>/]*>")
_STYLED = re.compile(_CELL + rb'[^>/]* s="(\d+)"[^>/]*>')
_ERROR = re.compile(_CELL + rb'[^>/]* t="e"[^>/]*>.*?<v>([^<]*)')
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>/]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_CURRENCY = re.compile(r'\[\$([^\]-]+)|"\s*([A-Z]{3})\s*"|(?<!\[)([$€£¥₹₩₽])')


@dataclass(frozen=True)
class Appearance:
    error: str = ""  # such as #N/A, or a formula that was never calculated
    currency: str = ""
    digits: int = 0  # padded with zeros to this many


def appearances(path: Path, sheet: str) -> dict[tuple[int, int], Appearance]:
    """By row and column, both from 0, the cells that look different from their value."""
    with zipfile.ZipFile(path) as archive:
        styles = _styles(archive)
        xml = archive.read(_entry(archive, sheet))
    _check_extent(xml)
    found = {}
    if styles:
        for cell in _STYLED.finditer(xml):
            if style := styles.get(int(cell[3])):
                found[_place(cell)] = style
    for pattern, mark, prefix in ((_ERROR, b't="e"', ""), (_UNCALCULATED, b"</f>", "=")):
        for cell in pattern.finditer(xml) if mark in xml else ():
            found[_place(cell)] = Appearance(error=prefix + cell[3].decode(errors="replace"))
    return found


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    """Whether date serials count from 1904, as in workbooks of old Macs."""
    properties = fromstring(archive.read("xl/workbook.xml")).iterfind("{*}workbookPr")
    return any(entry.get("date1904") in ("1", "true") for entry in properties)


def _check_extent(xml: bytes) -> None:
    letters, last_row = set(), b"0"
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        last_row = cell[2]
    columns = max(map(_column, letters), default=0) + 1
    if int(last_row) * columns > MOST_CELLS:
        raise UnreadableError(
            f"its values reach over {int(last_row):,} rows and {columns:,} columns, past the limit "
            f"of {MOST_CELLS:,} cells. Delete stray cells, or save it as CSV"
        )


def _place(cell: re.Match[bytes]) -> tuple[int, int]:
    return int(cell[2]) - 1, _column(cell[1])


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**n for n, letter in enumerate(reversed(letters))) - 1


def _entry(archive: zipfile.ZipFile, sheet: str) -> str:
    """The name of the sheet's XML within the archive."""
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = {entry.get("name"): _link_id(entry) for entry in sheets}[sheet]
    return posixpath.normpath(posixpath.join("xl", targets[link])).lstrip("/")


def _link_id(sheet: Element) -> str:
    return next((value for key, value in sheet.items() if key.endswith("}id")), "")


def _styles(archive: zipfile.ZipFile) -> dict[int, Appearance]:
    """The styles, by number, whose format shows a currency or leading zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = fromstring(archive.read("xl/styles.xml"))
    formats = {
        entry.get("numFmtId"): entry.get("formatCode", "")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = formats.get(style.get("numFmtId"), "")
        if sign := _CURRENCY.search(code):
            styles[number] = Appearance(currency=sign[1] or sign[2] or sign[3])
        elif re.fullmatch("00+", code):
            styles[number] = Appearance(digits=len(code))
    return styles
