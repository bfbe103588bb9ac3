"""MAT files of version 7.3 and Octave's -hdf5 files.

The HDF5 library can crash or loop on a damaged file, so it runs in a process of its own.
"""

import io
import os
import pickle
import subprocess
import sys
from typing import Any

import numpy as np

from socpcli.formats import limits
from socpcli.formats.containers.octave import expand_range
from socpcli.formats.containers.workspace import Workspace, sparse_columns
from socpcli.formats.errors import SocpError

BASE_TIMEOUT = 20.0  # Seconds for any file, to cover starting Python on a busy machine.
SLOWEST_RATE = 1e6  # Bytes a second: a fiftieth of the rate at which a compressed file is read.


def read(data: bytes) -> Workspace:
    command = [sys.executable, "-P", "-c", "from socpcli.formats.containers.hdf5 import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    seconds = BASE_TIMEOUT + len(data) / SLOWEST_RATE
    try:
        run = subprocess.run(command, input=data, capture_output=True, check=True, timeout=seconds, env=environment)
    except subprocess.SubprocessError:
        raise SocpError("the HDF5 data is truncated or damaged") from None
    answer = pickle.loads(run.stdout)
    if isinstance(answer, SocpError):
        raise answer
    return answer


def serve() -> None:
    """Read a file from standard input, and pickle its variables or its refusal to standard output."""
    import h5py

    answer: Workspace | SocpError
    try:
        with h5py.File(io.BytesIO(sys.stdin.buffer.read())) as file:
            answer = _Reader().members(file, depth=0)
    except SocpError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


class _Reader:
    def __init__(self) -> None:
        self.bytes_left = limits.MAX_BYTES

    def members(self, group: Any, depth: int) -> Workspace:
        import h5py

        limits.check_nesting(depth)
        # Links to other files are not followed.
        names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        return {name: self.variable(group[name], depth + 1) for name in names if not name.startswith("#")}

    def variable(self, node: Any, depth: int) -> Any:
        is_group = hasattr(node, "keys")
        if node.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in node.attrs:
            return np.zeros((0, 0))
        if is_group and "OCTAVE_NEW_FORMAT" in node.attrs:
            return self.octave_variable(node["type"][()].decode(), node["value"], depth)
        if "MATLAB_sparse" in node.attrs:
            starts, indices, values = (
                self.array(node[key]) if key in node else np.zeros(0) for key in ("jc", "ir", "data")
            )
            return sparse_columns(node.attrs["MATLAB_sparse"], np.size(starts) - 1, starts, indices, values)
        if is_group:
            return self.members(node, depth)
        return None if node.attrs.get("MATLAB_class") == b"char" else self.array(node)

    def octave_variable(self, kind: str, value: Any, depth: int) -> Any:
        if kind.startswith("sparse"):
            return sparse_columns(*(self.array(value[key]) for key in ("nr", "nc", "cidx", "ridx", "data")))
        if kind.endswith("range"):
            return expand_range(*(float(value[()][key]) for key in ("base", "limit", "increment")))
        if kind == "scalar struct":
            return self.members(value, depth)
        return None if hasattr(value, "keys") or "string" in kind else self.array(value)

    def array(self, dataset: Any) -> Any:
        is_complex = dataset.dtype.names == ("real", "imag")
        if not (is_complex or dataset.dtype.kind in "biufc") or dataset.external or dataset.is_virtual:
            return None
        self.bytes_left -= limits.check_size(dataset.nbytes, "bytes in a variable", self.bytes_left)
        values = np.asarray(dataset[()])
        return (values["real"] + 1j * values["imag"] if is_complex else values).T
