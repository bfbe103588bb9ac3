"""A problem's constraints as its user counts them: linear rows, bounds, whole cones, and entries of formulas."""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Point, Vector, cached, where
from socpcli.cones import Cones
from socpcli.formats.cones import entry_cones, merged
from socpcli.formats.model import Model
from socpcli.problem import Problem
from socpcli.problem.names import Side

MOST_TERMS = 8  # Of a constraint that is written out.
SIGNS = {"L+": ">=", "L-": "<=", "L=": "="}


class Members:
    """In `system` all variables are free, and their cones follow the rows. Each of its rows has an owner, or -1.

    A member is named by its first row. The two ends of a range, or the bounds of a variable, are one group.
    """

    def __init__(self, problem: Problem) -> None:
        origin = self.origin = problem.source
        m, n = problem.A.shape
        self.problem = problem
        self.bounded = where(~problem.variables.is_free)
        selection = sparse.eye_array(n, format="csr")[self.bounded]
        self.system = system = problem.changed(
            c=np.zeros(n),
            A=Matrix.from_scipy(sparse.vstack([problem.A.scipy(), selection], format="csr")),
            b=np.append(problem.b, np.zeros(self.bounded.size)),
            variables=Cones.free(n),
            rows=problem.rows + problem.variables[self.bounded],
            P=None,
        )
        self.owners = np.where(system.rows.is_free, -1, system.rows.block_starts[system.rows.block_of_entry])
        if statements := origin.stated.statements:
            owned = where(statements.owners >= 0)
            _, firsts, numbers = np.unique(statements.owners[owned], return_index=True, return_inverse=True)
            self.owners[owned] = owned[firsts][numbers]
        # The row or the variable of the file that each row speaks of.
        self.file_rows = np.full(system.b.size, -1)
        self.file_rows[: origin.stated_rows] = np.arange(origin.stated_rows)[origin.file_rows]
        self.file_rows[origin.upper_ends] = origin.ranged
        if quadratic := origin.quadratic_rows:
            self.file_rows[m - quadratic.size : m] = quadratic.rows.repeat(quadratic.sizes)
        self.file_variables = np.full(system.b.size, -1)
        self.file_variables[self.file_rows < 0] = system.A.indices[system.A.indptr[:-1][self.file_rows < 0]]

    def every(self) -> Indices:
        return np.unique(self.owners[self.owners >= 0])

    def groups(self, members: Indices) -> Indices:
        """A number for each, which those of one group share."""
        size = self.owners.size
        of_file = np.where(
            self.file_rows[members] < 0, 2 * size + self.file_variables[members], size + self.file_rows[members]
        )
        return np.where(self.system.rows.is_linear[members], of_file, members)

    def rows_of(self, members: Indices) -> Indices:
        return where(np.isin(self.owners, members))

    @cached
    def giving(self) -> sparse.csc_array:
        """Column k is the change of b when member k gives one unit: in its constant, or along its cone's axis."""
        cones = self.system.rows
        size = cones.size
        centre = cones.centre()
        axes = np.where(cones.is_linear, 1, centre / np.where(cones.is_linear, 1, cones.block_maxima(centre)))
        if quadratic := self.origin.quadratic_rows:
            first = self.problem.b.size - quadratic.size
            axes[first : first + quadratic.size] = 0
            axes[first + quadratic.heads] = 1
        entries = where(self.owners >= 0)
        if not (statements := self.origin.stated.statements):
            return sparse.csc_array((axes[entries], (entries, self.owners[entries])), (size, size))
        entries = np.setdiff1d(entries, where(statements.owners >= 0))  # A formula says itself how it gives.
        given = where(statements.giving != 0)
        rows = np.append(entries, given)
        return sparse.csc_array(
            (np.append(axes[entries], statements.giving[given]), (rows, self.owners[rows])), (size, size)
        )

    def multipliers(self, point: Point) -> Vector:
        """Those of the system."""
        return np.append(point.y, self.problem.reduced_costs(point)[self.bounded])

    def indices(self, members: Indices) -> dict[str, list[int]]:
        """In the file's y and x, counted from 0. The entries of a matrix count as they do in one long vector."""
        rows = self.rows_of(members)
        found = {}
        for key, side, places in (("rows", 1, self.file_rows[rows]), ("variables", 0, self.file_variables[rows])):
            places = np.unique(places[places >= 0])
            if listings := self.origin.listings:
                places = np.unique(listings[side].S[:, places].nonzero()[0])
            found[key] = places.tolist()
        return found

    def describe(self, member: int) -> dict[str, Any]:
        """Its name, its kind, and its text if that is short."""
        model = self.origin.model
        m = self.problem.b.size
        cones = self.system.rows
        size = int(cones.block_sizes[cones.block_of_entry[member]])
        statements = model.statements
        if statements and member < statements.owners.size and (entry := int(statements.owners[member])) >= 0:
            return {"name": statements.name(entry), "kind": "constraint", "text": statements.text(entry)}
        if statements and statements.objective_rows.start <= member < statements.objective_rows.stop:
            return {"name": "domain of the objective", "kind": "cone" if size > 1 else "row", "text": None}
        if member >= m:
            name = self._variables.name(int(self.bounded[member - m]), size)
            name = f"{'cone' if size > 1 else 'bound'} of {name}" if self._kinds[member] != "PSD" else name
        elif member >= self.origin.stated.b.size:
            return {"name": model.row_name(int(self.file_rows[member])), "kind": "quadratic row", "text": None}
        else:
            name = self._rows.name(member, size)
        is_bound = self.file_rows[member] < 0 or bool(statements and "bound of" in name)
        return {
            "name": name,
            "kind": "cone" if size > 1 else "bound" if is_bound else "row",
            "text": self._text(member, size),
        }

    @cached
    def _rows(self) -> Side:
        return Side.rows(self.origin.model)

    @cached
    def _variables(self) -> Side:
        return Side.variables(self.origin.model)

    @cached
    def _kinds(self) -> np.ndarray:
        model = self.origin.model
        return np.append(entry_cones(merged(model.constraints)), entry_cones(merged(model.variables))[self.bounded])

    @cached
    def _stated_rows(self) -> tuple[sparse.csr_array, Vector]:
        """The system with the file's signs."""
        origin = self.origin
        signs = np.append(origin.row_signs, origin.column_signs[self.bounded])
        return self.system.A.scaled(signs, origin.column_signs).scipy(), signs * self.system.b

    def _text(self, start: int, size: int) -> str | None:
        A, b = self._stated_rows
        kind = self._kinds[start]
        columns = A.indices[A.indptr[start] : A.indptr[start + size]]
        is_packed = kind == "PSD" or self.problem.variables.is_in_matrix[columns].any() or self.origin.stated.listings
        if max(columns.size, size) > MOST_TERMS or is_packed:
            return None
        if kind in SIGNS:
            return f"{self._sum(start, 0.0)} {SIGNS[kind]} {0.0 - b[start]:.10g}"
        head, *tail = (self._sum(row, b[row]) for row in range(start, start + size))
        return f"norm({', '.join(tail)}) <= {head}" if kind == "Q" else f"({', '.join([head, *tail])}) in {kind}"

    def _sum(self, row: int, constant: float) -> str:
        A, _ = self._stated_rows
        model = self.origin.model
        entries = slice(A.indptr[row], A.indptr[row + 1])
        terms = []
        for j, value in zip(A.indices[entries].tolist(), A.data[entries].tolist()):
            name = model.variable_names[j] if len(model.variable_names) else f"x{j + model.first_index}"
            terms.append((value, name if abs(value) == 1 else f"{abs(value):.10g} {name}"))
        terms += [(constant, f"{abs(constant):.10g}")] * bool(constant or not terms)
        words = "".join(f" {'-' if value < 0 else '+'} {term}" for value, term in terms)
        return words[3:] if words[1] == "+" else f"-{words[3:]}"

    def as_model(self, members: Indices, integers: Indices) -> Model:
        """These members alone, with the variables that they hold and no objective."""
        model = self.origin.model
        m = self.problem.b.size
        chosen = self.rows_of(members)
        rows, in_cones = chosen[chosen < m], self.bounded[chosen[chosen >= m] - m]
        columns = np.union1d(np.union1d(model.A[rows].indices, in_cones), integers).astype(int)
        is_named = bool(len(model.variable_names))
        return Model(
            np.zeros(columns.size),
            model.A[rows][:, columns],
            model.b[rows],
            _cones_at(model.variables, columns, np.isin(columns, in_cones)),
            _cones_at(model.constraints, rows, np.ones(rows.size, bool)),
            integers=columns.searchsorted(integers).tolist(),
            variable_names=[model.variable_name(j) for j in columns.tolist()] if is_named else (),
            row_names=[model.row_name(i) for i in rows.tolist()] if is_named else (),
        )


def _cones_at(cones: list[tuple[str, int]], entries: Indices, holds: np.ndarray) -> list[tuple[str, int]]:
    """The list for these entries. Those whose cone does not hold are free."""
    cones = merged(cones)
    owners = np.where(holds, np.cumsum([size for _, size in cones]).searchsorted(entries, "right"), -1)
    starts = where(np.diff(owners, prepend=-2) != 0)
    sizes = np.diff(starts, append=entries.size).tolist()
    return [("F" if owner < 0 else cones[owner][0], size) for owner, size in zip(owners[starts].tolist(), sizes)]
