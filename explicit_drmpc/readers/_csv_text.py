"""Labels in CSV files that a spreadsheet will open."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(label: str) -> str:
    """The label as a cell for `csv.writer`, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{label}" if label.lstrip().startswith(_FORMULA_STARTS) or label.startswith(("\t", "\r")) else label
