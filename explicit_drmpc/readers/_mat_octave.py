"""Matrices in Octave's text format, which its plain `save plant.mat` writes."""

import re
from functools import partial

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._matlab_text import parse_matrix
from explicit_drmpc.readers._settings import check_entries
from explicit_drmpc.readers._variables import Variables

_REMEDY = "Save it with `save -v7`."


def octave_variables(text: str) -> Variables:
    # The fields of a structure are written like variables, and could be taken for them.
    if re.search(r"^# type: (?:scalar struct|struct|cell|class|object)$", text, re.MULTILINE):
        raise BadInput(
            f"this is Octave's text format, from which structures, cells and objects are not read. {_REMEDY}"
        )
    blocks = (block.partition("\n") for block in f"\n{text}".split("\n# name: ")[1:])
    return {name: partial(_value, block) for name, _, block in blocks}


def _value(block: str) -> Floats:
    facts = dict(re.findall(r"^# (\w+): (.*)$", block, re.MULTILINE))
    kind = facts["type"].removeprefix("global ").removeprefix("float ")
    if kind not in ("scalar", "matrix", "diagonal matrix") or "ndims" in facts:
        raise BadInput(f"the variable is a {kind[:40]!r} in Octave's text format, which is not read. {_REMEDY}")
    numbers = parse_matrix(re.sub(r"^#.*$", "", block, flags=re.MULTILINE))
    shape = int(facts.get("rows", 1)), int(facts.get("columns", 1))
    if kind != "diagonal matrix":
        return numbers.reshape(shape)
    check_entries(shape[0] * shape[1])
    matrix = np.zeros(shape)
    np.fill_diagonal(matrix, numbers.reshape(min(shape)))
    return matrix
