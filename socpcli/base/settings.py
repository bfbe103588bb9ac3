"""The options of a solve."""

import math
import numbers
from dataclasses import dataclass

from socpcli.formats.errors import SocpError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """As on the command line. None stands for the method's own default."""

    method: str = "ipm"
    textbook: bool = False
    polish: bool | None = None
    presolve: bool = True
    tol: float | None = None
    max_iter: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        if self.tol is not None and not (isinstance(self.tol, numbers.Real) and 0 < self.tol < 1):
            raise SocpError(f"tol must be a number between 0 and 1, found {self.tol!r}")
        if self.gap is not None and not (isinstance(self.gap, numbers.Real) and 0 <= float(self.gap) < math.inf):
            raise SocpError(f"gap must be a finite number of at least 0, found {self.gap!r}")
        for name, least in (("max_iter", 0), ("time_limit", 0), ("threads", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Real) and float(value) >= least):
                raise SocpError(f"{name} must be a number of at least {least}, found {value!r}")
