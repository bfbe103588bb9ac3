"""Find the packages and compile every Cython kernel; the rest of the build is in pyproject.toml."""

import os
import platform
import re
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

OPTIMISE = [] if re.search(r"(^|\s)-O0", os.environ.get("CFLAGS", "")) else ["-O3"]  # Builds in a third of the time.
FLAGS = [*OPTIMISE, "-g0", "-fno-math-errno", "-fno-wrapv"]
# Lets the compiler vectorise sums. The cone kernels order theirs to avoid cancellation, so they go without.
REORDER_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
# Loops over one cone or one narrow supernode are so short that vectorising them costs about a tenth. Long ones ask.
SHORT_LOOPS = ["-fno-tree-vectorize", "-ftree-slp-vectorize", "-fopenmp-simd"]
AVX2 = ["-mavx2", "-mfma"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}


def installed_name(path: Path) -> str:
    """`formats/` is installed inside `socpcli`, where a user's own formats.py cannot shadow it."""
    return ".".join(("socpcli", *path.parts) if path.parts[0] == "formats" else path.parts)


def found(pattern: str) -> list[Path]:
    return sorted(path for folder in ("formats", "socpcli") for path in Path(folder).rglob(pattern))


def extension(source: Path) -> Extension:
    flags = FLAGS + REORDER_SUMS * (source.parent.name in ("base", "linalg"))
    is_wide = source.stem.endswith("_avx2") and platform.machine() in ("x86_64", "AMD64")
    flags += AVX2 * is_wide
    flags += SHORT_LOOPS * (source.stem.startswith("_ldl") or source.parent.name == "cones")
    return Extension(
        installed_name(source.with_suffix("")),
        [source.as_posix()],
        include_dirs=[np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=["/arch:AVX2"] * is_wide if sys.platform == "win32" else flags,
    )


setup(
    packages=[installed_name(path.parent) for path in found("__init__.py")],
    package_dir={"socpcli": "socpcli", "socpcli.formats": "formats"},
    ext_modules=cythonize(list(map(extension, found("*.pyx"))), build_dir="build", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
