"""The names of the months, in the user's language."""

import unicodedata
from functools import cache, lru_cache

EVERY_LANGUAGE = ""

# English, German, French and Spanish. No name means two different months in these, so most files
# are read without loading Babel's tables.
_COMMON = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_TRIED = (
    "ar bg ca cs da de el es et fi fr he hi hr hu id is it lt lv ms nb nl pl pt ro ru sk sl sq "
    "sr sr_Latn sv sw th tr uk"
)
_SHORTEST = 3  # letters that may stand for a longer name


def folded(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.lower().replace("\u0131", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(4096)
def months_named(word: str, language: str | None) -> dict[str, int]:
    """By language, the month that a `folded` word names. None tries the usual languages."""
    if len(word) >= _SHORTEST:
        common = [n for n, names in enumerate(_COMMON, 1) if f" {word}" in f" {names}"]
        if common:
            return {EVERY_LANGUAGE: common[0]} if len(common) == 1 else {}
    found = {}
    for code in [language] if language else _TRIED.split():
        months = {month for name, month in _names(code) if name == word} or {
            month
            for name, month in _names(code)
            if len(word) >= _SHORTEST and name.startswith(word)
        }
        if len(months) == 1:
            found[code] = months.pop()
    return found


@cache
def _names(language: str) -> set[tuple[str, int]]:
    from babel import Locale

    months = Locale.parse(language).months
    return {
        ("".join(filter(str.isalpha, folded(name).removeprefix("de "))), month)
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for month, name in months[context][width].items()
    }
