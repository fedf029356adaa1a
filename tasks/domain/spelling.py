"""Comparing names as people write them."""

import re
import unicodedata


def plain(name: str) -> str:
    """A name without case, spaces and punctuation: "Fare Class" and "fare_class" are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
