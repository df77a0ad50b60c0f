"""A TOML or JSON file as nested dictionaries."""

import json
import tomllib
from pathlib import Path
from typing import Any


def read_document(path: Path) -> dict[str, Any]:
    text = path.read_text()
    return json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
