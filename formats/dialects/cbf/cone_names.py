"""CBF's names of cones. A power cone "@k:POW" takes its weights from entry k of a table."""

import math
import re
from collections.abc import Mapping, Sequence

from socpcli.formats.cones import check_cone, power_name
from socpcli.formats.containers.text import as_number
from socpcli.formats.errors import SocpError, quoted

TABLES = {"POWCONES": "POW", "POW*CONES": "POW*"}
MEANS = {"GMEANABS": "POW", "GMEANABS*": "POW*"}
REFERENCE = re.compile(r"@(\d{1,18}):(POW\*?)")
SUPPORTED = "F, L+, L-, L=, Q, QR, EXP, EXP*, @k:POW, @k:POW*, GMEANABS and GMEANABS*"
PLAIN = ("F", "L+", "L-", "L=", "Q", "QR", "EXP", "EXP*")
FAMILIES = {"PSD": "packed semidefinite ", "GMEAN": "geometric mean "}


def named_cone(word: str, size: int, tables: Mapping[str, Sequence[str]]) -> tuple[str, int]:
    """The cone of a line of VAR or CON. `tables` holds the names of the power cones of each kind."""
    if word in PLAIN:
        name = word
    elif reference := REFERENCE.fullmatch(word):
        index, kind = int(reference[1]), reference[2]
        if index >= (count := len(tables[kind])):
            known = f"its entries are numbered 0 to {count - 1}" if count else "none stands above it"
            raise SocpError(f"the cone {word} needs entry {index} of {kind}CONES, but {known}")
        name = tables[kind][index]
    elif word in MEANS:
        if size < 2:
            raise SocpError(f"a cone {word} needs a size of at least 2, found {size}")
        name = power_name(MEANS[word], [1.0] * (size - 1))
    else:
        family = next((family for key, family in FAMILIES.items() if key in word), "")
        hint = "; state a matrix in PSDVAR or PSDCON" if "PSD" in word else ""
        raise SocpError(f"the {family}cone {quoted(word)} is not supported: only {SUPPORTED} are{hint}")
    check_cone(name, size)
    return name, size


def read_weight(keyword: str, line: bytes) -> float:
    if not 0 < (weight := as_number(line.decode(errors="replace"))) < math.inf:
        raise SocpError(f"{keyword} expects a weight that is positive and finite, found {quoted(line)}")
    return weight
