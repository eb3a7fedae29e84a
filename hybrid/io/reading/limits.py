"""The largest input that is read. A 15-minute record of 50 years has 1.8 million rows."""

from hybrid.core.errors import InputError

MAX_BYTES = 512 * 2**20
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
MAX_STATIONS = 2_000
MAX_LINE = 100_000
MAX_NESTING = 32
YEARS = (1500, 2500)


def check_size(name: str, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"{name}: too large, with more than {limit:,} {what}, which is the limit. Split it.")
