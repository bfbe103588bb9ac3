"""What the machine offers: memory, cores, and control of BLAS's own threads."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from socpcli.formats.errors import SocpError

SURELY_AVAILABLE = 1 << 28  # Bytes that need no asking.
MOST_THREADS = 4  # By default. The top of the elimination tree leaves little for more.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

Assistant = Callable[[np.ndarray], None]


def memory() -> float:
    """The least of the physical memory and the limits set on this process, in bytes."""
    sizes = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, ImportError):
        import resource

        sizes += [
            os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
            resource.getrlimit(resource.RLIMIT_AS)[0],
        ]
    for limit in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(limit).read_text()))
    return min(size for size in sizes if size > 0)


def check_memory(needed: float, what: str) -> None:
    if needed > SURELY_AVAILABLE and needed > (available := memory()):
        raise SocpError(
            f"the problem is too large: it needs {needed / 2**30:,.1f} GiB of memory for {what}, "
            f"and there is {available / 2**30:,.1f} GiB"
        )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_only_thread() -> bool:
    """Whether the process has no other thread, a library's included. False where the system does not say."""
    with contextlib.suppress(OSError):
        return len(os.listdir("/proc/self/task")) == 1
    return False


def has_avx2() -> bool:
    features = getattr(sys.modules.get("numpy._core._multiarray_umath"), "__cpu_features__", {})
    return bool(features.get("AVX2") and features.get("FMA3"))


_current: ContextVar["threads | None"] = ContextVar("threads", default=None)


class threads:
    """Within this, `enlist` may use so many threads, and BLAS none of its own until it is given them."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count
        self.pool: ThreadPoolExecutor | None = None
        self.are_with_blas = False
        self.assist: Assistant | None = None
        self.calls: list[Future[None]] = []
        self.is_dismissed = np.zeros(1, np.intc)

    def __enter__(self) -> None:
        _serial_blas.hold()
        self.token = _current.set(self)

    def __exit__(self, *error: object) -> None:
        _current.reset(self.token)
        if self.are_with_blas:
            _set_blas_threads(1)
        _serial_blas.release()
        if self.pool:
            self.dismiss()
            self.pool.shutdown()

    def available(self) -> int:
        if self.count is None:
            self.count = min(cores(), MOST_THREADS)
        return int(self.count)

    def enlist(self, assist: Assistant) -> None:
        """A small problem never comes here, and so starts no thread."""
        if assist != self.assist:
            self.dismiss()
            self.assist = assist
        self.calls = [call for call in self.calls if not call.done()]
        for _ in range(len(self.calls), self.available() - 1):
            self.pool = self.pool or ThreadPoolExecutor(self.available() - 1)
            self.calls.append(self.pool.submit(assist, self.is_dismissed))

    def dismiss(self) -> None:
        self.is_dismissed[0] = True
        self.is_dismissed = np.zeros(1, np.intc)
        self.calls = []


def enlist(assist: Assistant) -> None:
    """See that each other thread is in a call of `assist`, which must return once the flag that it is given is set."""
    if (current := _current.get()) and not current.are_with_blas:
        current.enlist(assist)


def give_threads_to_blas() -> None:
    """For the rest of this solve, whose work is mostly products of large dense matrices."""
    if (current := _current.get()) and not current.are_with_blas:
        current.dismiss()
        current.are_with_blas = True
        _set_blas_threads(min(current.available(), cores()))


def _set_blas_threads(count: int) -> None:
    """The kernels call SciPy's. Where NumPy has a copy of its own, the idle threads of each would slow the other."""
    libraries = _blas_libraries()
    for library in libraries:
        if len(libraries) == 1 or "numpy" not in library.filepath:
            library.set_num_threads(count)


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg.cython_blas  # noqa: F401  (loads SciPy's BLAS, so that it is found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """Holds BLAS to one thread while any solve runs: its threads slow small calls and vary the rounding."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.held: list[tuple[Any, int]] = []

    def hold(self) -> None:
        with self.lock:
            if not self.users:
                counts = ((library, library.get_num_threads()) for library in _blas_libraries())
                self.held = [(library, count) for library, count in counts if count != 1]
                for library, _ in self.held:
                    library.set_num_threads(1)
            self.users += 1

    def release(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                for library, count in self.held:
                    library.set_num_threads(count)


_serial_blas = _SerialBlas()
