"""What one cell of a submission may use."""

from dataclasses import dataclass

CLOCK_ALLOWANCE = 3  # a cell that sleeps, or shares a busy machine, gets this many times its processor time
MAX_FILE_BYTES = 200 * 10**6
SANDBOX_MODES = ["auto", "require", "off"]


@dataclass(frozen=True)
class Limits:
    seconds: float = 20
    megabytes: float = 2000
