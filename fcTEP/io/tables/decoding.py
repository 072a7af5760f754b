"""Text from bytes, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ...base.errors import InputError, Problem
from . import limits
from .problem_log import Place, ProblemLog, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CURE = "Save it as UTF-8; or, for a study's tables, name the code page with `encoding` in study.toml"


def read_text(
    path: Path, log: ProblemLog, encoding: str | None = None, most_bytes: int = limits.FILE_BYTES
) -> str:
    """A file's text, with `\\n` line ends. `encoding` is for a file that is not Unicode."""
    limits.check_file(path, most_bytes)
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cure = "Save it as CSV, or give it back its own extension"
        raise InputError(Problem("This is a workbook or an archive, not text", cure, str(path)))
    unicode = _unicode_encoding(data)
    chosen = unicode or encoding or _code_page(data, path)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        message = f"The file is not {chosen} text, or is cut off"
        raise InputError(Problem(message, _CURE, str(path))) from error
    if "\0" in text:
        raise InputError(Problem("The file holds null bytes: it is damaged, or not text", _CURE, str(path)))
    if not unicode and not encoding:
        word = next((word for word in re.split(r'[ \t\r\n,;"]', text) if not word.isascii()), "")
        message = f"The file is not UTF-8, and was read as {chosen}, which gives {quoted(word)}"
        log.warn(Place(str(path)), message, f"If that is wrong: {_CURE[0].lower()}{_CURE[1:]}")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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


def _code_page(data: bytes, path: Path) -> str:
    """Korean text is pairs of high bytes that spell Hangul. Western accents stand alone among ASCII."""
    korean = data.decode("euc-kr", errors="replace")
    # Code page 949 adds rare syllables to EUC-KR, whose second byte may be a letter, as after an accent.
    hangul = re.search("[가-힣]{2}" if "\ufffd" in korean else "[가-힣￦]", korean)
    if hangul and not re.search("[\u4e00-\u9fff\ufffd]", data.decode("cp949", errors="replace")):
        return "cp949"
    if odd := re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", data):
        row = data.count(b"\n", 0, odd.start()) + 1
        message = "The encoding is unclear: this is not all UTF-8, nor a Western or Korean code page"
        raise InputError(Problem(message, _CURE, str(path), row))
    return "cp1252"
