"""The sizes past which input is refused before anything is allocated for it."""

from socpcli.formats.errors import SocpError

MAX_DIMENSION = 50_000_000  # Variables, and rows.
BYTES_PER_ENTRY = 400  # What solving needs for each variable, row or entry of a matrix's triangle.
MAX_NONZEROS = 1_000_000_000  # Sparse indices are 32-bit, and each entry of A is met twice.
MAX_BYTES = 2 << 30  # Of a file once unpacked: about 100 million nonzeros of CBF text.
MAX_NESTING = 64  # Of JSON values and of structs; real files reach 7.
NO_BOUND = 1e20  # A bound of this size or more stands for infinity.


def check_size(size: int, what: str, limit: int = MAX_DIMENSION) -> int:
    if size < 0:
        raise SocpError(f"the number of {what} is negative ({size})")
    if size > limit:
        raise SocpError(f"too many {what}: {size:,}, and the limit is {limit:,}")
    return size


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise SocpError(f"values are nested more than {MAX_NESTING} levels deep")
