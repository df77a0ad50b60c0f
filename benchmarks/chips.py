"""paper_n10 on emulated chips: the worst case over a state in every cell, and states outside."""

from benchmarks._measuring import print_heading, print_row
from explicit_drmpc.rounding import DTYPES
from tests.export import laws
from tests.export.chips import AVR, CHIPS, run_on_chip
from tests.export.host import stored


def main() -> None:
    print_heading("chip", "format", "tables (B)", "flash (B)", "static RAM (B)", "stack (B)", "worst case")
    for chip in CHIPS:
        for dtype in DTYPES[chip is AVR :]:
            export = laws.exported("paper_n10", dtype, dtype)
            outcome = run_on_chip(chip, export, stored(export, laws.every_path(laws.named_law("paper_n10", dtype))))
            memory = export.table_bytes, outcome.flash_bytes, outcome.static_ram_bytes, outcome.stack_bytes
            print_row(
                chip.name, dtype, *memory, f"{outcome.work.max():,} {'cycles' if chip is AVR else 'instructions'}"
            )
