"""A statement that was typed as in MATLAB, written out as the problem file takes it."""

import re
import tomllib
from collections.abc import Callable

from explicit_drmpc.readers._matlab_text import parse_matrix, write_out

_ASSIGNMENT = re.compile(r"\s*([\w.-]{1,80})\s*=\s*")
_COMMENT = re.compile(r"""(?:[^"'%#]++|"[^"]*+"|'[^']*+'|["'])*+""")
_MOST_LINES = 200
_MOST_QUOTED = 400  # characters of the corrected statement in a message


def matlab_hint(lines: list[str], number: int) -> str | None:
    """How to mend the statement that line `number` (from 1) belongs to, if MATLAB's syntax is what is wrong with it."""
    found = _statement(lines, number)
    if found is None:
        return "Start comments with #." if _split(lines[number - 1])[1].startswith("%") else None
    key, parts = found
    commented = any(comment.startswith("%") for _, comment in parts)
    value = "\n".join(code.strip() for code, _ in parts).strip()
    ended, value = value.endswith(";"), value.removesuffix(";").rstrip()
    one_line = re.sub(r"\s*[;,]?\s*\n\s*", "; ", re.sub(r"\.\.\..*\n", " ", value)).strip('"')
    one_line = re.sub(r"\[; ", "[", re.sub(r"; \]", "]", one_line))
    also = " Start comments with #." if commented else ""
    if advice := write_out(one_line, f"{key} = "):
        return f"Expressions are not evaluated.{also} {advice}"
    is_toml = _accepts(tomllib.loads, f"{key} = {value}")
    if not is_toml and re.search(r"[\[(/]|pi", one_line) and _accepts(parse_matrix, one_line):
        if len(one_line) > _MOST_QUOTED:
            return f"Put a MATLAB matrix in quotes: three on each side, and no ; after them.{also}"
        return f'Put a MATLAB matrix in quotes, on one line and with no ; at the end.{also} Write: {key} = "{one_line}"'
    if (ended or commented) and is_toml:
        return f"{'Remove the ; at the end.' * ended}{also}".strip()
    if "(" in value and not value.startswith(('"', "'")):
        return "Expressions are not evaluated. Give the numbers."
    return None


def _statement(lines: list[str], number: int) -> tuple[str, list[tuple[str, str]]] | None:
    """Its key, and the code and the comment on each line of its value."""
    for first in range(number - 1, max(number - 1 - _MOST_LINES, -1), -1):
        if match := _ASSIGNMENT.match(lines[first]):
            parts, depth = [], 0
            for line in [lines[first][match.end() :], *lines[first + 1 : first + _MOST_LINES]]:
                parts.append(_split(line))
                depth += parts[-1][0].count("[") - parts[-1][0].count("]")
                if depth <= 0:
                    return (match[1], parts) if first + len(parts) >= number else None
            return None
    return None


def _split(line: str) -> tuple[str, str]:
    code = _COMMENT.match(line)
    return (line, "") if code is None else (code[0], line[code.end() :])


def _accepts(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text)
    except ValueError:
        return False
    return True
