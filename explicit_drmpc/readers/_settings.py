"""The stated limits on files."""

from dataclasses import dataclass

from explicit_drmpc.errors import BadInput


@dataclass(frozen=True)
class Settings:
    max_document_characters: int = 8_000_000
    max_line_characters: int = 1_000_000  # in a CSV file
    max_nesting: int = 16
    max_entries: int = 1_000_000  # in one matrix
    max_variable_bytes: int = 64_000_000  # one variable of a .mat file unpacked, or a matrix file in text
    max_variables: int = 100_000
    # A CSV file's layout is found from its start.
    sample_lines: int = 1000
    sample_characters: int = 1_000_000
    batch_rows: int = 8192


SETTINGS = Settings()


def check_entries(count: int) -> None:
    if count > SETTINGS.max_entries:
        raise BadInput(f"the matrix has more than {SETTINGS.max_entries:,} entries, the limit. Is it the right one?")
