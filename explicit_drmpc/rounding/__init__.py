"""Internal. Rounding a law to a chip's number format, and proving by how much its input can then differ."""

from explicit_drmpc.rounding._formats import DTYPES, Format, format_named
from explicit_drmpc.rounding._layout import TableCost
from explicit_drmpc.rounding._rounded import RoundedLaw, round_law, table_cost

__all__ = ["DTYPES", "Format", "RoundedLaw", "TableCost", "format_named", "round_law", "table_cost"]
