"""One HTML file for a design review, which works offline."""

from explicit_drmpc.report._page import write_report

__all__ = ["write_report"]
