"""From the text of an MPS file to its Model."""

import numpy as np

from socpcli.formats.dialects.mps import linear, nonlinear
from socpcli.formats.dialects.mps.grammar import GRAMMARS, MAXIMISES
from socpcli.formats.dialects.mps.sections import COMMENT, Sections, parse
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Model
from socpcli.formats.ranged import Ranged, as_model


def read(text: bytes) -> Model:
    with np.errstate(over="ignore", invalid="ignore"):  # A Model refuses sums that are not finite.
        ranged, warnings = _transcribe(parse(text))
    return as_model(ranged, "MPS", warnings)


def _transcribe(file: Sections) -> tuple[Ranged, list[str]]:
    maximise = _maximises(file)
    rows = linear.declared_rows(file)
    c, A = linear.coefficients(file, rows)
    row_lower, row_upper, offset = linear.row_ends(file, rows)
    lower, upper, integers = linear.column_ends(file)
    P, quadratic = nonlinear.quadratic_parts(file, rows, (row_lower > -NO_BOUND) & (row_upper < NO_BOUND))
    cones = nonlinear.cones(file)
    lines = [entries["line"][entries["is_fortran"] != 0] for entries in map(file.entries, GRAMMARS)]
    file.warn(np.concatenate(lines), "D in a number was read as Fortran's exponent, which some solvers ignore")
    row_names = list(map(file.rows.words.__getitem__, rows.kept.tolist()))
    ends = row_lower, row_upper, lower, upper
    ranged = Ranged(c, A, *ends, P, quadratic, cones, maximise, offset, integers, file.columns.words, row_names)
    return ranged, file.warnings


def _maximises(file: Sections) -> bool:
    for text, line, _ in file.headers["OBJSENSE"]:
        if (sense := COMMENT.sub(b"", text).strip().upper().decode() or "MIN") not in MAXIMISES:
            raise SocpError(f"OBJSENSE expects MIN or MAX, found {quoted(text)}", line)
        return MAXIMISES[sense]
    return False
