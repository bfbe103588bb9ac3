"""Compile every Cython kernel; the rest of the build is in pyproject.toml."""

import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
# Lets the compiler vectorise sums. The cone kernels order theirs to avoid cancellation, so they go without.
REORDER_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
# Loops over one cone or one narrow supernode are so short that vectorising them costs about a tenth.
SHORT_LOOPS = ["-fno-tree-vectorize", "-ftree-slp-vectorize"]
AVX2 = ["-mavx2", "-mfma"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


def extension(source: Path) -> Extension:
    flags = FLAGS + REORDER_SUMS * (source.parent.name == "linalg")
    flags += AVX2 * (source.stem.endswith("_avx2") and platform.machine() == "x86_64")
    flags += SHORT_LOOPS * (source.stem.startswith("_ldl") or source.parent.name == "cones")
    name = ".".join(source.with_suffix("").parts)
    return Extension(name, [source.as_posix()], extra_compile_args=[] if sys.platform == "win32" else flags)


sources = sorted(source for package in ("formats", "socpcli") for source in Path(package).rglob("*.pyx"))
setup(
    ext_modules=cythonize(list(map(extension, sources)), build_dir="build", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
