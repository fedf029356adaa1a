"""Currencies as files name them: by ISO code, or by a sign that several may share."""

import re
from functools import cache

SIGN = (
    r"[A-Z]{0,2}[$£¥元円฿\u20a0-\u20bf]|[A-Z]{3}|Rp\.?|RM"
    r"|(?i:eur|usd|gbp|chf|euros?|s?fr\.?|kr\.?|zł|kč|ft)"
)
_CODES = {
    sign: code
    for code, signs in {
        "EUR": "€ EURO EUROS",
        "USD": "US$",
        "CAD": "C$ CA$",
        "AUD": "A$ AU$",
        "NZD": "NZ$",
        "HKD": "HK$",
        "BRL": "R$",
        "CHF": "FR SFR",
        "CNY": "元 RMB",
        "JPY": "円",
        "CZK": "KČ",
        "HUF": "FT",
        "PLN": "ZŁ",
        "IDR": "RP",
        "MYR": "RM",
        "THB": "฿",
        "INR": "₹",
        "KRW": "₩",
        "RUB": "₽",
        "TRY": "₺",
        "VND": "₫",
    }.items()
    for sign in signs.split()
}
_SHARED = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
    "£": "GBP EGP",
    "¥": "JPY CNY",
    "KR": "SEK NOK DKK ISK",
}


def currency_named(text: str) -> str | None:
    """The currency, if the text is a sign or a code."""
    return canonical_currency(text) if re.fullmatch(SIGN, text) else None


def canonical_currency(currency: str) -> str:
    """The ISO code of a currency. A sign that several share, such as $, stays as it is."""
    name = currency.strip().upper().removesuffix(".")
    return _CODES.get(name, name)


def possible_currencies(currency: str) -> list[str]:
    """The currency itself and, for a shared sign, the codes that it may stand for."""
    return [currency, *_SHARED.get(currency, "").split()]


def same_currency(currency: str, other: str) -> bool:
    return currency in possible_currencies(other) or other in possible_currencies(currency)


@cache
def has_three_decimals(currency: str) -> bool:
    """Whether the currency's amounts have three decimals, as the Kuwaiti dinar's do."""
    from babel.numbers import get_currency_precision

    return get_currency_precision(currency) >= 3
