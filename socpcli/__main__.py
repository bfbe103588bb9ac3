"""The entry point of `socp` and of `python -m socpcli`."""

import gc
import os
import sys
import threading


def run() -> None:
    # Solves hold BLAS to one thread anyway, and its idle pools would spin while the command starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # What imports create is never garbage, yet it would be searched again and again, and at exit.
    try:
        from socpcli.cli import main
    except KeyboardInterrupt:
        sys.exit(130)
    gc.freeze()
    gc.enable()
    try:
        main(prog_name="socp")
    except SystemExit as end:
        if any(thread.name.startswith("highs") for thread in threading.enumerate()):
            os._exit(int(end.code or 0))  # All is written, and Python would wait for a HiGHS that was given up.
        raise


if __name__ == "__main__":
    run()
