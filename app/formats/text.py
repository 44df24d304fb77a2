"""Bytes to text: the one place where encodings are settled."""

import codecs
import re
from collections.abc import Callable

from app.formats.errors import FormatError, quoted

Warn = Callable[[str], None]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 850, 932, 949)),
    *("mac_roman", "gb18030", "big5"),
]
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_WESTERN = re.compile(
    r"(?:[\x00-\x7f\xa0€£°²µ·×–—‘’“”]|(?<=m)³|(?<![À-ÿ]{3})[ÄÅÆÁÉÍÑÓÖØÚÜßà-ïñ-öø-ü])*+"
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\ud800-\udfff]")


def decode(data: bytes, encoding: str | None = None, warn: Warn | None = None) -> str:
    """The text of a file. A byte-order mark decides, then `encoding`, then the bytes themselves.

    A legacy code page can only be guessed, which is reported through `warn`. The guess affects
    names alone, since digits and separators are the same in all of them.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _unmarked_unicode(data)
    if name is None:
        name = _code_page(data)
        if warn:
            warn(f"The file is not Unicode and was read as {name}; if not, save it as UTF-8.")
    unknown = FormatError(f"unknown encoding {quoted(name)}; try utf-8 or cp1252", "encoding")
    try:
        if codecs.lookup(name).name in _NOT_CHARSETS:
            raise unknown
        text = data.decode(name)
    except LookupError:
        raise unknown from None
    except ValueError as error:
        raise FormatError(f"the file is not valid {quoted(name)}: {error}", "encoding") from None
    if _CONTROLS.search(text):
        raise FormatError("the file holds binary data where text was expected")
    # Old DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_unicode(data: bytes) -> str | None:
    head = data[:4096]
    if head.count(0) > len(head) / 8:
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        return f"utf-{32 if head.count(0) > len(head) * 0.6 else 16}-{order}"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        beyond_ascii = re.sub(r"[\x00-\x7f]+", "", data.decode(errors="replace"))
        if 2 * beyond_ascii.count("\ufffd") >= len(beyond_ascii):
            return None
        line = data.count(b"\n", 0, error.start) + 1
        raise FormatError(
            f"the file is mostly UTF-8, but line {line} is not; retype that line", "encoding"
        ) from None
    return "utf-8"


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])[:50_000]
    # Detectors are unreliable on a few accented letters, so ordinary Western text is settled first.
    if _WESTERN.fullmatch(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False).best()
    return best.encoding if best else "cp1252"
