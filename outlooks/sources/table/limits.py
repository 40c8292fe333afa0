"""Limits on a table. The largest real one, SNOTEL's, is 24 MB unpacked with 760,000 rows."""

from outlooks.errors import InputError

MAX_FILE_BYTES = 64_000_000
MAX_UNPACKED_BYTES = 128_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 15_000_000
MAX_SITES = 2_000


def too_large(name: str, limit: str) -> InputError:
    return InputError.in_file(
        name, f"it is over the limit of {limit}", "Split it, or remove what is not needed"
    )


def check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise too_large(name, f"{MAX_UNPACKED_BYTES // 10**6} MB unpacked")


def check_shape(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise too_large(name, f"{MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise too_large(name, f"{MAX_COLUMNS:,} columns")
    check_cells(name, rows * columns)


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise too_large(name, f"{MAX_CELLS:,} cells")
