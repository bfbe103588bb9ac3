"""CBF and MPS list an exponential cone's bound first, and so does a Model. Other formats list the cone in reverse."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from socpcli.formats.cones import EXPONENTIAL, entry_cones
from socpcli.formats.model import Model


def file_rows(model: Model) -> NDArray[np.integer]:
    """The model's row for each of the file's own rows. The order is its own inverse."""
    rows = np.arange(model.b.size - model.bound_rows)
    if model.reverses_exponentials:
        cones = np.flatnonzero(np.isin(entry_cones(model.constraints), EXPONENTIAL)).reshape(-1, 3)
        rows[cones] = cones[:, ::-1]
    return rows


def has_exponential_rows(model: Model) -> bool:
    """Among the file's own."""
    return bool(np.isin(entry_cones(model.constraints)[: model.b.size - model.bound_rows], EXPONENTIAL).any())


def from_reversed(listed: Model) -> Model:
    """The Model of rows that are still in the order of a file with the bound last."""
    if not has_exponential_rows(listed):
        return listed
    model = replace(listed, reverses_exponentials=True)
    rows = file_rows(model)
    model.A, model.b = model.A[rows], model.b[rows]
    return model


def note_reversal(model: Model, is_written_reversed: bool) -> None:
    if is_written_reversed != model.reverses_exponentials and has_exponential_rows(model):
        model.warnings.append("this format lists the rows of an exponential cone in reverse, and so their entries in y")
