"""The sections of MPS, and what their cards may hold."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# An entry as the kernel packs it. A name that the card lacks has the number -1.
ENTRY = np.dtype(
    [("value", "f8"), ("first", "i4"), ("second", "i4"), ("line", "i4"), ("kind", "i2"), ("is_fortran", "i2")]
)
Entries = NDArray[np.void]


class Grammar(NamedTuple):
    """A shape lists the fields that a card fills. Of two that are equally long, free format takes the first."""

    usage: str
    shapes: dict[str, tuple[str, ...]]  # For each kind of card, or for "" where there are no kinds.
    firsts: str  # What the card's first name stands for.
    seconds: str
    header: str = ""  # What follows the keyword. Such a section may appear many times.

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in self.shapes if kind]

    @property
    def bits(self) -> NDArray[np.uint8]:
        table = np.zeros((len(self.shapes), max(map(len, self.shapes.values()))), np.uint8)
        for row, shapes in zip(table, self.shapes.values()):
            row[: len(shapes)] = [sum(1 << int(field) for field in shape) for shape in shapes]
        return table

    def has_kind(self, entries: Entries, *kinds: str) -> NDArray[np.bool_]:
        return np.isin(self.kinds, kinds)[entries["kind"]]


ROWS = Grammar("type row", dict.fromkeys("NLGE", ("01",)), "row", "row")
SIDES = Grammar("[set] row value [row value]", {"": ("123", "12345", "23", "2345")}, "set", "row")
BOUNDS = Grammar(
    "type [set] column [value]",
    dict.fromkeys(("LO", "UP", "FX", "LI", "UI"), ("0123", "023"))
    | dict.fromkeys(("FR", "MI", "PL", "BV"), ("012", "02", "0123", "023")),
    "set",
    "column",
)
PRODUCTS = Grammar("column column value", {"": ("123", "12345")}, "column", "column")
GRAMMARS = {
    "ROWS": ROWS,
    "LAZYCONS": ROWS,
    "USERCUTS": ROWS,
    "COLUMNS": Grammar("column row value [row value]", {"": ("123", "12345")}, "column", "row"),
    "RHS": SIDES,
    "RANGES": SIDES,
    "BOUNDS": BOUNDS,
    "QUADOBJ": PRODUCTS,
    "QMATRIX": PRODUCTS,
    "QSECTION": PRODUCTS._replace(header="row"),
    "QCMATRIX": PRODUCTS._replace(header="row"),
    "CSECTION": Grammar("column", {"": ("1",)}, "column", "column", header="name [parameter] type"),
}
SETTINGS = ("NAME", "OBJSENSE", "OBJNAME")  # Each has one value, on its own line or the next.
MAXIMISES = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}

# Each type of CSECTION, and CBF's name for it.
CONES = {"QUAD": "Q", "RQUAD": "QR", "ZERO": "L=", "PEXP": "EXP", "DEXP": "EXP*", "PPOW": "POW", "DPOW": "POW*"}
UNSUPPORTED = {
    **dict.fromkeys(("SOS", "S1", "S2", "SOSORG"), "special ordered sets (SOS)"),
    "INDICATORS": "indicator constraints",
    "SC": "semicontinuous variables",
    "SI": "semi-integer variables",
}
