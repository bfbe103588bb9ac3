"""What the benchmarks share: timing, tables and the peers."""

import importlib
import math
import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text
from scipy import sparse

import socpcli
from socpcli.cones.coordinates import as_lorentz
from socpcli.formats.matrices import ROOT_2, packed_place, packed_size, side_of
from socpcli.formats.model import Model
from socpcli.formats.ranged import as_ranged
from socpcli.formats.registry import read_model
from socpcli.presolve import bare
from socpcli.presolve.forms import inequality_form

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 3, enough: float = 2.0) -> tuple[float, T]:
    """The least time of a few runs, and the last result. A run of `enough` seconds is not repeated."""
    times = []
    while len(times) < repeats and max(times, default=0) < enough:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def read_relaxed(path: str) -> Model:
    """Many of the public files have integers, which only `integers.py` times."""
    return replace(read_model(path), integers=())


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(title=title, title_justify="left", box=None)
    for header in headers:
        table.add_column(header, justify="right")
    for row in rows:
        table.add_row(*(Text(f"{cell:.3g}" if isinstance(cell, float) else str(cell)) for cell in row))
    Console(width=160).print(table, "")


def time_peer(name: str, model: Model, repeats: int = 3) -> tuple[float, float | str]:
    """The time of a peer's set-up and solve at its default settings, and its objective, or else its status."""
    stated = socpcli.Problem.from_model(model)
    problem = bare(stated).then(inequality_form).problem
    if name == "sdpa" and problem.rows.is_zero.any():  # It takes no equalities, and the dual may have none.
        problem = bare(stated.dual).then(inequality_form).problem
    lorentz, rows = as_lorentz(problem.rows)
    order = np.argsort(
        rows.kinds[rows.block_starts][rows.block_of_entry], kind="stable"
    )  # As in the table of families.
    exponential, _ = rows.blocks_named("EXP")
    power, _ = rows.blocks_named("POW")
    entries = np.arange(rows.size)
    entries[exponential[:, None] + np.arange(3)] = exponential[:, None] + ([2, 0, 1] if name == "ecos" else [2, 1, 0])
    order = entries[order]
    G = sparse.csc_matrix(-(lorentz @ problem.A.scipy())[order])
    h = (lorentz @ problem.b)[order]
    zero = int(rows.is_zero.sum())
    linear = int(rows.is_nonnegative.sum())
    sizes = rows.blocks_named("Q")[1].tolist()
    sides = list(map(side_of, rows.blocks_named("PSD")[1].tolist()))
    c = problem.c
    A, b = (G[:zero], h[:zero]) if zero else (None, None)
    C = G[zero:]
    d = h[zero:]
    if name == "sdpa":
        seconds, value = (math.inf, None) if zero else _time_sdpa(c, G, h, linear, sides)
        return seconds, "unsolved" if value is None else problem.objective(value)
    peer = importlib.import_module(name)

    P = sparse.csc_matrix(sparse.triu(problem.P.scipy()) if problem.P else (c.size, c.size))

    def clarabel() -> tuple[str, np.ndarray]:
        settings = peer.DefaultSettings()
        settings.verbose = False
        cones = [peer.ZeroConeT(zero), peer.NonnegativeConeT(linear), *map(peer.SecondOrderConeT, sizes)]
        cones += [peer.ExponentialConeT()] * exponential.size + list(map(peer.PowerConeT, rows.entry_weights[power]))
        cones += map(peer.PSDTriangleConeT, sides)
        answer = peer.DefaultSolver(P, c, G, h, cones, settings).solve()
        return str(answer.status), answer.x

    def ecos() -> tuple[str, np.ndarray]:
        answer = peer.solve(c, C, d, {"l": linear, "q": sizes, "e": exponential.size}, A, b, verbose=False)
        return answer["info"]["infostring"], answer["x"]

    def moreau() -> tuple[str, np.ndarray]:
        counts = {"num_zero_cones": zero, "num_nonneg_cones": linear, "num_exp_cones": exponential.size}
        cones = peer.Cones(**counts, so_cone_dims=sizes, power_alphas=rows.entry_weights[power].tolist())
        whole = sparse.csr_matrix(problem.P.scipy() if problem.P else P)
        solver = peer.Solver(whole, c, G.tocsr(), h, cones, peer.Settings(device="cpu"))
        x = solver.solve().x
        return solver.info.status.name, x

    def qoco() -> tuple[str, np.ndarray]:
        solver = peer.QOCO()
        solver.setup(c.size, d.size, zero, None, c, A, b, C, d, linear, len(sizes), sizes, verbose=False)
        answer = solver.solve()
        return str(answer.status), answer.x

    def piqp() -> tuple[str, np.ndarray]:
        solver = peer.SparseSolver()
        solver.setup(P, c, A, b, *inequalities)
        return solver.solve().name, solver.result.x

    inequalities = _with_bounds_apart(C, d) if name == "piqp" else ()
    seconds, (status, x) = timed({run.__name__: run for run in (clarabel, ecos, moreau, qoco, piqp)}[name], repeats)
    if re.search("solved|optimal solution", status, re.IGNORECASE):
        return seconds, problem.objective(c @ x + problem.curvature(np.array(x)) / 2)
    return seconds, {"PrimalInfeasible": "primal_infeasible", "DualInfeasible": "dual_infeasible"}.get(status, status)


def _time_sdpa(c: np.ndarray, G: sparse.csc_matrix, h: np.ndarray, linear: int, sides: list[int]) -> tuple:
    """By its own clock, which leaves out its slow Python wrapper. It takes each matrix whole."""
    import sdpap

    starts = np.cumsum([linear, *map(packed_size, sides)])
    places = [start + packed_place(*np.indices((side, side))).ravel() for start, side in zip(starts, sides)]
    scales = [np.where(np.eye(side).ravel(), 1, 1 / ROOT_2) for side in sides]
    places, scales = np.concatenate([np.arange(linear), *places]), np.concatenate([np.ones(linear), *scales])
    unpack = sparse.csr_matrix((scales, places, np.arange(places.size + 1)), (places.size, h.size))
    cones = sdpap.SymCone(l=linear, s=tuple(sides)), sdpap.SymCone(f=c.size)
    options = {"print": "no", "lowerBound": -1e20, "upperBound": 1e20}
    _, x, _, times, info = sdpap.solve(sparse.csc_matrix((unpack @ G).T), -c, unpack @ h, *cones, options)
    return times["sdpa"], c @ x.toarray().ravel() if info["phasevalue"] in ("pdOPT", "pdFEAS") else None


def _with_bounds_apart(C: sparse.csc_matrix, d: np.ndarray) -> tuple:
    """C x <= d as PIQP takes it: the rows of several entries with their two ends, and the bounds of x."""
    rows = sparse.csr_matrix(C)
    is_bound = np.diff(rows.indptr) == 1
    bounds = rows[is_bound]
    ends = d[is_bound] / bounds.data
    lower = np.full(C.shape[1], -np.inf)
    upper = -lower
    np.maximum.at(lower, bounds.indices, np.where(bounds.data < 0, ends, -np.inf))
    np.minimum.at(upper, bounds.indices, np.where(bounds.data > 0, ends, np.inf))
    general = (None,) * 3 if is_bound.all() else (rows[~is_bound].tocsc(), None, d[~is_bound])
    return *general, lower, upper


def as_highs(model: Model) -> Any:
    """An LP as its file states it, with bounds on the columns, for HiGHS's simplex method."""
    import highspy

    lp = as_ranged(model)
    m, n = lp.A.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.addVars(n, lp.lower, lp.upper)
    highs.changeColsCost(n, np.arange(n), -lp.c if lp.maximise else lp.c)
    highs.addRows(m, lp.row_lower, lp.row_upper, lp.A.nnz, lp.A.indptr[:-1], lp.A.indices, lp.A.data)
    return highs
