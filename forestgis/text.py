"""Text files and names as people save and type them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from forestgis.errors import InputError, suggestion
from forestgis.notices import warn
from forestgis.paths import require_legible

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path) -> None:
    require_legible(path)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        beside = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, beside) if beside else ""
        hint = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path} does not exist. {hint}")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with Unix line ends and no byte-order mark."""
    require_file(path)
    try:
        data = path.read_bytes()
        text = data.decode(encoding or _encoding_of(data, path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} cannot be read as text ({error}). Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        text = data.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", text)) > text.count("\ufffd"):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path} is UTF-8, but line {line} is not. Retype it, and save the file as UTF-8."
            ) from None
        warn(f"{path.name} is not UTF-8, and was read as Windows-1252. Check its letters.")
        return "cp1252"
    return "utf-8"


def plain(name: object) -> str:
    """A name without case, accents, spaces or punctuation, for matching."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())
