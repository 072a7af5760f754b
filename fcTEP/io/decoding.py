"""Text from bytes, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ..study import InputError, Problem
from . import limits
from .findings import Findings, Place, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CURE = "Save it as UTF-8 text, or set `encoding` in study.toml"


def read_text(
    path: Path, found: Findings, encoding: str | None = None, most_bytes: int = limits.FILE_BYTES
) -> str:
    """A file's text, with `\\n` line ends. `encoding` is for a file that is not Unicode."""
    limits.check_file(path, most_bytes)
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cure = "Save it as CSV, or give it back its own extension"
        raise InputError(Problem("This is a workbook or an archive, not text", cure, str(path)))
    unicode = _unicode_encoding(data)
    chosen = unicode or encoding or _code_page(data)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        raise InputError(
            Problem(f"The file is not {chosen} text, or is cut off", _CURE, str(path))
        ) from error
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a")) if text else text
    if "\0" in text:
        raise InputError(Problem("The file is damaged, or is not text", _CURE, str(path)))
    if not unicode and not encoding:
        word = next((word for word in text.split() if not word.isascii()), "")
        message = f"The file is not UTF-8, and was read as {chosen}, which gives {quoted(word)}"
        found.warn(Place(str(path)), message, "If that is wrong, set `encoding` in study.toml")
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Korean text is pairs of high bytes that spell Hangul. Western accents stand alone among ASCII."""
    try:
        korean = re.search("[가-힣￦]", data.decode("euc-kr"))
    except UnicodeDecodeError:
        # Code page 949 adds rare syllables whose second byte is a letter, as that after an accent is.
        korean = re.search("[가-힣]{2}", data.decode("euc-kr", errors="replace"))
    return "cp949" if korean else "cp1252"
