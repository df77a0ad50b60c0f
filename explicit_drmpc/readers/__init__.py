"""Files as people save them: text in any common encoding, TOML, JSON, CSV and matrices."""

from explicit_drmpc.readers._csv_text import csv_text
from explicit_drmpc.readers._document import read_document
from explicit_drmpc.readers._matlab_text import parse_matrix

__all__ = ["csv_text", "parse_matrix", "read_document"]
