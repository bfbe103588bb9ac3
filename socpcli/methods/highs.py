"""Giving HiGHS a problem, and running it so that it can be stopped."""

import math
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy
import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.base.vectors import largest
from socpcli.formats.errors import SocpError

PAUSE = 0.05  # Seconds between looks at the limits.
GRACE = 1.0  # Seconds. Within the first LP of a MILP it calls no hook, and is then left to end by itself.
OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # The least that it allows.
    "large_matrix_value": 1e30,
    # By default it takes 1e20 for infinity. Here every finite number is data.
    "infinite_bound": math.inf,
    "infinite_cost": math.inf,
}

State = highspy.HighsModelStatus
Ends = tuple[Vector, Vector]


def load(c: Vector, A: Matrix, columns: Ends, rows: Ends, offset: float = 0.0, **options: object) -> Any:
    """Minimise c'x + offset, with x and A x between their ends. An option that this version lacks is ignored."""
    highs: Any = highspy.Highs()
    m, n = A.shape
    for option, value in (OPTIONS | options).items():
        highs.setOptionValue(option, value)
    status = highs.passModel(
        n, m, A.nnz, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, offset,
        c, *columns, *rows, A.indptr, A.indices, A.data, np.zeros(n, np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise SocpError(
            f"HiGHS refused the LP, whose largest matrix entry is {largest(A.data):.1e} "
            f"(its limit is {OPTIONS['large_matrix_value']:g}): use other units, or --method ipm"
        )
    return highs


def run(
    highs: Any, seconds: float, hook: Any, has_enough: Callable[[Any], bool] = lambda _: False
) -> Generator[None, None, None]:
    """Run in another thread, so that this one hears Ctrl-C, and yield now and then until it ends.

    HiGHS calls the `hook` often. It stops there if this generator was closed, or if its figures are enough.
    """
    # Its presolve cannot be interrupted, but heeds this limit. Its clock counts the earlier runs too.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
    abandoned = threading.Event()
    hook.subscribe(lambda event: event.interrupt() if abandoned.is_set() or has_enough(event.data_out) else None)
    thread = ThreadPoolExecutor(1, thread_name_prefix="highs")
    running = thread.submit(highs.run)
    try:
        while wait([running], PAUSE).not_done:
            yield
    finally:
        abandoned.set()
        thread.shutdown(wait=not wait([running], GRACE).not_done)
    running.result()  # Raises what the thread did, such as MemoryError.
    hook.clear()
