"""Names and labels from the user, made safe to stand in generated source."""

import keyword
import re
import unicodedata

from explicit_drmpc.errors import BadInput

_FALLBACK = "controller"
_LONGEST = 58  # MATLAB allows 63 characters, and "_eval" is appended

_C_KEYWORDS = """auto break case char const continue default do double else enum extern float for goto if inline int
    long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while"""
# On the include path, NAME.h would hide one of these headers.
_C_HEADERS = """arduino assert complex ctype errno features fenv inttypes iso646 limits locale math setjmp signal stdarg
    stdbool stddef stdint stdio stdlib string tgmath time wchar wctype"""
_RESERVED = {"c": {*_C_KEYWORDS.split(), *_C_HEADERS.split()}, "python": set(keyword.kwlist), "matlab": set()}


def checked_name(name: str, target: str) -> str:
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST - 1}}}", name):
        raise BadInput(
            f"The name {name!r} is not an identifier. Give up to {_LONGEST} ASCII letters, digits and underscores, "
            f"starting with a letter, such as {default_name(name, target)!r}."
        )
    if _is_reserved(name, target):
        raise BadInput(
            f"The name {name!r} is a keyword or a standard header, so it cannot be the identifier. Give another, such "
            f"as {default_name(name, target)!r}."
        )
    return name


def default_name(title: str, target: str) -> str:
    """The identifier nearest to a problem's name."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", title) if not unicodedata.combining(letter))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", plain))
    if not name[:1].isalpha() or _is_reserved(name, target):
        name = f"{_FALLBACK}_{name}"
    return name[:_LONGEST].rstrip("_")


def escaped(text: str) -> str:
    """Text for one line of a comment. It cannot open or close a C comment, form a trigraph or continue the line."""
    one_line = "".join(
        r"\x5c" if letter == "\\" else letter if letter.isprintable() else letter.encode("unicode_escape").decode()
        for letter in text
    )
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", r"\\", one_line)


def _is_reserved(name: str, target: str) -> bool:
    return (name.lower() if target == "c" else name) in _RESERVED[target]
