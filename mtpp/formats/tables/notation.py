"""Numbers as people and spreadsheets write them: amounts of money, and degrees."""

import math
import re
import unicodedata

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₩₹₽₺₫฿₪₱₴₦\\원円元]|USD|EUR|GBP|KRW|JPY|CNY|CHF|CAD|AUD|INR|NZD|SGD|HKD|SEK|NOK|DKK|PLN"
    r"|CZK|HUF|BRL|MXN|ZAR|RUB|TRY|THB|Rs\.?|kr\.?|zł|Kč|Ft)"
)
# Korean Windows stores the won sign as a backslash.
CURRENCY_NAMES = {
    "\\": "₩",
    "원": "₩",
    "KRW": "₩",
    "EUR": "€",
    "US$": "USD",
    "GBP": "£",
    "円": "JPY",
    "元": "CNY",
    "INR": "₹",
    "PLN": "zł",
    "CZK": "Kč",
    "HUF": "Ft",
    "BRL": "R$",
    "kr.": "kr",
    "Rs.": "Rs",
    **dict.fromkeys(("EURO", "EUROS"), "€"),
    **dict.fromkeys(("DOLLAR", "DOLLARS"), "$"),
    **dict.fromkeys(("POUND", "POUNDS"), "£"),
    "WON": "₩",
    "YEN": "JPY",
}
# A sign that several currencies share agrees with each of them.
SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "TWD", "A$", "C$", "CA$", "AU$", "NZ$", "HK$"),
    "¥": ("JPY", "CNY", "RMB"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}
AMOUNT = re.compile(
    rf"([-+]?) ?({CURRENCY})? ?([-+]?)([0-9.,][0-9.,' ]*?(?:[eE][-+]?[0-9]+)?)"
    rf"(?:(?<=[.,])[-–])? ?({CURRENCY})?"
)
# The commonest case, and quick to settle: a point that cannot be a thousands separator.
PLAIN = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
OTHER_MARK = {".": ",", ",": "."}
DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{2}}\1)*[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in OTHER_MARK.items()
}
_NUMBER = r"([0-9]+(?:[.,][0-9]+)?)"
DEGREES = re.compile(
    rf"([NSEW]?) ?([-+]?){_NUMBER} ?"
    rf"(?:[°º˚] ?(?:{_NUMBER} ?['′’] ?(?:{_NUMBER} ?(?:[\"″”]|'')?)?)?)? ?([NSEW]?)"
)


def currency_name(sign: str) -> str:
    """Return one name for all the ways to write a currency, so that EUR equals €."""
    sign = unicodedata.normalize("NFKC", sign)
    return CURRENCY_NAMES.get(sign, CURRENCY_NAMES.get(sign.upper(), sign))


def common_currency(first: str, second: str) -> str | None:
    """Return the more precise name of one currency, or None if they are two."""
    for sign, code in ((first, second), (second, first)):
        if sign in ("", code) or code in SHARED_SIGNS.get(sign, ()):
            return code
    return None


def currency_in(words: str) -> str:
    """Return the currency that `words` stand for, or an empty string."""
    return currency_name(words) if re.fullmatch(CURRENCY, unicodedata.normalize("NFKC", words)) else ""


def readings(text: str) -> tuple[dict[str, float], str]:
    """Return what `text` is worth under each decimal mark that fits it, and its currency."""
    if PLAIN.fullmatch(text):
        return {".": float(text)}, ""
    if text.casefold() in ("inf", "infinity", "∞"):
        return dict.fromkeys(OTHER_MARK, math.inf), ""
    # NFKC would read a footnote mark or a square as one more digit.
    if len(text) > 60 or any(char.isdigit() and not char.isdecimal() for char in text):
        return {}, ""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not (match := AMOUNT.fullmatch(text)) or (match[1] and match[3]):
        return {}, ""
    sign, digits, currency = match[1] or match[3], match[4], match[2] or match[5] or ""
    values = {}
    for mark, other in OTHER_MARK.items():
        if DIGITS[mark].fullmatch(digits) and re.match(r"[.,]?[0-9]", digits):
            values[mark] = float(sign + re.sub(f"[{other}' ]", "", digits).replace(mark, "."))
    return values, currency_name(currency)


def degrees(text: str, hemispheres: str) -> float | None:
    """Read 52.52, 52,52° N or 52°31'12"N. `hemispheres` is NS or EW. No angle has a thousands separator."""
    if not (match := DEGREES.fullmatch(text.upper().replace("−", "-"))):
        return None
    before, sign, *parts, after = match.groups("")
    whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    side = before + after
    if (side and (sign or side not in tuple(hemispheres))) or max(minutes, seconds) >= 60:
        return None
    return (whole + minutes / 60 + seconds / 3600) * (-1 if sign == "-" or side == hemispheres[1] else 1)
