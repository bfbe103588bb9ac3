"""The command while it still runs."""

import subprocess
import time

from tests.support import SOCP


def start(*arguments, **options):
    return subprocess.Popen(
        [*SOCP, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError
