"""The multipliers of the continuous problem that is left when the integers keep their values."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Vector
from socpcli.formats.model import Model
from socpcli.problem import Problem
from socpcli.solver import Solver


def multipliers_at(model: Model, x: Vector, settings: Settings) -> Vector | None:
    """One for each of the model's rows, or None if that solve ends otherwise than optimal.

    The integers leave the data, so that a row with nothing else in it has the multiplier 0.
    """
    is_kept = ~np.isin(np.arange(x.size), model.integers)
    fixed, keep = np.where(is_kept, 0, x), sparse.diags_array(is_kept.astype(float), format="csr")
    c, P = (model.c, None) if model.P is None else (model.c + model.P @ fixed, keep @ model.P @ keep)
    left = replace(model, c=c * is_kept, P=P, A=model.A @ keep, b=model.b + model.A @ fixed, integers=())
    problem = Problem.from_model(left)
    result = Solver(problem, replace(settings, max_iter=None, gap=None)).solve()
    return problem.source.to_file(problem.source.point_of(result))[1] if result.status == Status.OPTIMAL else None
