"""The one place where bytes become text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from explicit_drmpc.errors import BadInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {b"\x89HDF": "an HDF5 file", b"PK\x03\x04": "a workbook or a zip archive", b"MATLAB 5": "a .mat file"}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WIDE_CHARACTER = re.compile("[^\x00-\x7f\udc80-\udcff]")
_FENCE = re.compile(r"```\w*\s*")


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file to read, and name it in every complaint that the block raises."""
    if "\0" in str(path):
        raise BadInput(f"{str(path)!r} is not a file name. Remove the null character.")
    try:
        with path.open("rb") as stream:
            yield stream
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    except (OSError, UnicodeEncodeError) as error:
        raise BadInput(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. Check the path.") from None


def text_lines(stream: io.BufferedReader, longest: int) -> Iterator[str]:
    """The lines, ending in "\\n", of UTF-8, UTF-16, UTF-32 or Windows-1252 text. Markdown fences become blank."""
    encoding = _encoding(stream.peek(64)[:64])
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    text = io.TextIOWrapper(stream, encoding, errors)
    legacy = wide = False
    number = 0
    try:
        while line := text.readline(longest + 1):
            number += 1
            if "\0" in line:
                raise BadInput(f"line {number} holds binary data. Save the file as plain text.")
            if len(line) > longest:
                raise BadInput(f"line {number} is longer than {longest:,} characters, the limit. Is it the right file?")
            if not line.isascii():
                line = line.lstrip("\ufeff")
                legacy, wide = legacy or bool(_STRAY_BYTE.search(line)), wide or bool(_WIDE_CHARACTER.search(line))
                if legacy and wide:
                    raise BadInput(f"line {number}: the file mixes UTF-8 with another encoding. Save it as UTF-8.")
                line = line.encode(encoding, errors).decode("cp1252") if legacy else line
            yield "\n" if _FENCE.fullmatch(line) else line
    except UnicodeError:
        expected = "UTF-8 or Windows-1252" if legacy else encoding.upper()
        raise BadInput(f"the text after line {max(number - 1, 0)} is not {expected}. Save it as UTF-8.") from None
    finally:
        if not stream.closed:
            text.detach()  # the stream is its opener's to close


def whole_text(stream: io.BufferedReader, limit: int) -> str:
    text = io.StringIO()
    for line in text_lines(stream, limit):
        text.write(line)
        if text.tell() > limit:
            raise BadInput(f"the file has more than {limit:,} characters, the limit. Keep matrices in .npy files.")
    return text.getvalue()


def _encoding(start: bytes) -> str:
    for signature, kind in _BINARY.items():
        if start.startswith(signature):
            raise BadInput(f"this is {kind}, where a text file was expected. Check the file's name and format.")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return "utf-8"
