"""What a sheet shows beyond its values: errors, currency signs and leading zeros.

The workbook reader gives bare values, and a blank for an error, so these come from the XML.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat

from yieldtree.tasks.domain.faults import UnreadableError
from yieldtree.tasks.ingest.files.values import UNCALCULATED

MOST_CELLS = 30_000_000  # in the rectangle from A1 to the furthest value

_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")
_CURRENCY = re.compile(r'\[\$([^\]-]+)|"\s*([A-Z]{3})\s*"|(?<!\[)([$€£¥₹₩₽])')
# A styled number far below zero. As a date or a duration it would make the reader panic.
_FAR_BELOW = re.compile(
    rb"""\ss=["']\d+["']([^<>]*>(?:<[\w:]*f\b[^>]*>(?:[^<]*</[\w:]*f>)?)?<[\w:]*v>"""
    rb"-(?:\d{6}|[\d.]+[eE]))"
)


@dataclass(frozen=True)
class Appearance:
    error: str = ""  # such as #N/A, or a formula that was never calculated
    currency: str = ""
    digits: int = 0  # padded with zeros to this many


def appearances(archive: zipfile.ZipFile, xml: bytes) -> dict[tuple[int, int], Appearance]:
    """By row and column, both from 0, the cells that look different from their value."""
    calculation = fromstring(archive.read("xl/workbook.xml")).iterfind("{*}calcPr")
    awaits = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in calculation)
    sheet = _Sheet(_styles(archive), awaits)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = sheet.start, sheet.end
    parser.CharacterDataHandler = sheet.texts.append
    parser.Parse(xml, True)
    if sheet.rows * sheet.columns > MOST_CELLS:
        raise UnreadableError(
            f"its values reach over {sheet.rows:,} rows and {sheet.columns:,} columns, past the "
            f"limit of {MOST_CELLS:,} cells. Delete stray cells, or save it as CSV"
        )
    return sheet.found


def unstyle_large_negatives(xml: bytes) -> bytes:
    """Remove the style of large negative numbers, so that they are not read as dates."""
    return _FAR_BELOW.sub(rb"\1", xml) if b"v>-" in xml else xml


class _Sheet:
    """Follows the parser from cell to cell. One without an address comes after the one before."""

    def __init__(self, styles: dict[int, Appearance], awaits_calculation: bool) -> None:
        self.styles = {str(number): style for number, style in styles.items()}
        # Programs that cannot calculate store 0 for a formula, and ask Excel to do it.
        self.placeholders = ("", "0") if awaits_calculation else ("",)
        self.found: dict[tuple[int, int], Appearance] = {}
        self.texts: list[str] = []
        self.rows = self.columns = 0
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._parts: dict[str, str] = {}  # the cell's formula and value

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.texts.clear()
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell, self._parts = attributes, {}
            if address := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(address[2]) - 1, _column(address[1])
            else:
                self._column += 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("f", "v", "is"):
            self._parts[tag] = "".join(self.texts)
        elif tag == "c" and self._parts:
            self.rows = max(self.rows, self._row + 1)
            self.columns = max(self.columns, self._column + 1)
            if look := self._appearance():
                self.found[self._row, self._column] = look

    def _appearance(self) -> Appearance | None:
        kind, value = self._cell.get("t"), self._parts.get("v", "")
        is_empty_text = kind in ("str", "inlineStr") and not value and len(self._parts) > 1
        if "f" in self._parts and value in self.placeholders and kind != "s" and not is_empty_text:
            return Appearance(error=f"{UNCALCULATED} ={self._parts['f']}")
        if kind == "e":
            return Appearance(error=value or "#VALUE!")
        return self.styles.get(self._cell.get("s", ""))


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    """Whether date serials count from 1904, as in workbooks of old Macs."""
    properties = fromstring(archive.read("xl/workbook.xml")).iterfind("{*}workbookPr")
    return any(entry.get("date1904") in ("1", "true") for entry in properties)


@lru_cache(1024)
def _column(letters: str) -> int:
    places = enumerate(reversed(letters.upper()))
    return sum((ord(letter) - ord("@")) * 26**n for n, letter in places) - 1


def entry_of(archive: zipfile.ZipFile, sheet: str) -> str:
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
