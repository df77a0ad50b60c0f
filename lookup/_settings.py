"""Limits on tables, and the sizes at which evaluation changes gear."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    max_objects: int = 1000  # groups and datasets in one file
    max_arguments: int = 256  # entries of θ, and of u
    max_depth: int = 4096
    max_magnitude: float = 1e150  # so that no product of two stored numbers overflows
    max_reading: float = 1e100  # a sample beyond this counts as missing, as it would overflow the estimate
    max_text_bytes: int = 1 << 28
    read_block_bytes: int = 1 << 23
    max_unpacked_rows: int = 50_000  # larger arrays are read row by row instead of being copied into tuples
    batch_block: int = 8192  # states that descend together; their temporaries fit the processor's cache
    guard_block_entries: int = 1 << 19  # arguments times a guard's rows that are evaluated together
    shrink_margin: float = 1e-12  # an input on a slanted limit lands inside it despite rounding
    # These bound the work and the memory that a shielded table can ask for.
    max_layers: int = 64
    max_values: int = 30_000  # of a proposal
    max_plan: int = 256  # entries
    max_targets: int = 64
    max_corrections: int = 30_000
    unit_length: float = 1e-6  # how far a movable row's part on the plan may be from length one


SETTINGS = Settings()
