"""Sizes past which input is refused at once. docs/inputs.md lists them."""

from netres.core.errors import InputError

FILE_BYTES = 1_000_000_000
ARCHIVE_FILES = 20_000
STUDY_BYTES = 5_000_000
NESTING = 64
PIPES = 2_000_000
SEGMENTS = 20_000_000
SITES = 2_000_000
RUPTURES = 20_000_000
MAPS = 5_000_000
STORED_VALUES = 1_000_000_000
SUBSET = 2_000
LINE_SEGMENTS = 5_000
STATES = 5_000_000
REPAIRS_IN_MEMORY = 400_000_000


def enforce(count: float, limit: int, what: str, remedy: str) -> None:
    if not count <= limit:
        raise InputError(f"{what}: {count:,.0f} is past the limit of {limit:,}. {remedy}")
