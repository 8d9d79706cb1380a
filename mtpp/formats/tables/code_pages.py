"""The code page of a table that is not Unicode.

A table has few words, too few for chardet alone. So the readings that give no ordinary words are struck out
first, and chardet ranks the others.
"""

import codecs
import re
import unicodedata
from itertools import pairwise

# What Excel saves CSV files in. On a tie the earlier wins.
CODE_PAGES = (
    "cp1252",
    "cp949",
    "cp1250",
    "cp1251",
    "cp932",
    "gb18030",
    "cp950",
    "cp1254",
    "cp1253",
    "mac-roman",
    "cp850",
)
# These two are rare, and read almost any bytes as something.
LAST_RESORTS = ("mac-roman", "cp850")
SAMPLE_WORDS = 2000
SIGNS = "€£¥₩°º×·–—―‘’“”„«»…®™©½¼¾²³µ\xa0\u3000"
# The common characters of each East Asian code page are those of an older and smaller one.
COMMON = {"cp949": "euc-kr", "cp932": "shift-jis", "gb18030": "gb2312", "cp950": "big5"}


def is_utf8(content: bytes) -> bool:
    """Whether content is UTF-8, also where a few of its bytes are damaged."""
    if content.isascii():
        return True
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return not damaged or len(text) - len(text.encode("ascii", "ignore")) > 4 * damaged


def best_code_page(content: bytes) -> str | None:
    return next(iter(code_pages(content)), None)


def code_pages(content: bytes) -> list[str]:
    """Return the code pages that read `content` as ordinary words, each differently, the likeliest first."""
    import chardet

    found = (match[0] for match in re.finditer(rb"(?<![@-\xff])[@-~]*+[\x80-\xff][@-\xff]*", content))
    sample = b" ".join(list(dict.fromkeys(found))[:SAMPLE_WORDS])
    readings: dict[str, str] = {}
    for page in CODE_PAGES:
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        words = text.split(" ")
        odd = sum(not _is_ordinary(word, page) for word in words)
        if odd <= len(words) // 20 and not (page in LAST_RESORTS and readings):
            readings.setdefault(text, page)
    pages = list(readings.values())
    if len(pages) < 2:
        return pages
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=pages)
    confidence = {
        codecs.lookup(each["encoding"]).name: each["confidence"] for each in guesses if each["encoding"]
    }
    # The two commonest give way only to a clearly better reading.
    return sorted(
        pages, key=lambda page: -(confidence.get(page, 0) + 0.01) * (2 if page in CODE_PAGES[:2] else 1)
    )


def _is_ordinary(word: str, page: str) -> bool:
    beyond = [char for char in word if not char.isascii() and char not in SIGNS]
    if not all(map(str.isalpha, beyond)) and page not in COMMON:
        return False
    if page in COMMON:
        common = all(
            char.encode(COMMON[page], "ignore") and not "\uff61" <= char <= "\uff9f" for char in beyond
        )
        # An accented letter and the one after it can pass for one character in the middle of a Latin word.
        inside_latin = re.search(
            r"[A-Za-z][^\0-\x7f]+[a-z]|^[^\0-\x7f][a-z]{2}|^[A-Z]?[a-z]+[^\0-\x7f]$", word
        )
        hanja = page == "cp949" and any("\u4e00" <= char <= "\u9fff" for char in beyond)
        return (common or (page == "cp949" and len(word) > 2)) and not inside_latin and not hanja
    for letters in re.findall(r"[^\W\d_]+", re.sub(f"[{SIGNS}]", " ", word)):
        scripts = {unicodedata.name(char, "").partition(" ")[0] for char in letters}
        accented = sum(not char.isascii() for char in letters)
        if len(scripts) > 1 or (scripts == {"LATIN"} and accented == len(letters) > 1):
            return False
        if any(
            low.islower() and high.isupper() and not (low + high).isascii()
            for low, high in pairwise(letters)
            if low != "ß"
        ):
            return False
    return not re.search(
        r"[^\W\d_][€£¥°º×©½¼¾²³µ„…‘“][^\W\d_]|[£¥×©½¼¾²³][^\W\d_]|[^\0-\x7f][€£¥©½¼¾²³°]|[£¥©½¼¾²³°][^\0-\x7f]",
        word.replace("\xa0", " "),
    )
