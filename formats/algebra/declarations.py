"""A model's parameters and variables."""

import ast
import contextlib
import graphlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.algebra.affine import Interval
from socpcli.formats.algebra.arrays import Array
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.algebra.formulas import Formula
from socpcli.formats.algebra.program import Names
from socpcli.formats.algebra.scopes import TOP, Budget, NestedList
from socpcli.formats.algebra.statements import Variable
from socpcli.formats.algebra.syntax import GENERATORS, Syntax, names_in
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import packed_place
from socpcli.formats.model import Vector
from socpcli.formats.tables.sources import Sources, declared

SWITCHES = ("integer", "boolean", "psd", "symmetric")
KEYS = ("size", "lower", "upper", *SWITCHES)


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except SocpError as error:
        raise SocpError(f"{place}: {error}") from None
    except RecursionError:
        raise SocpError(f"{place}: it is nested too deeply, or is too long a sum: use a generator") from None


class Declarations:
    """`labels` has, for each parameter, those in the files that it comes from; `axes` has a file's own, by axis."""

    def __init__(self) -> None:
        self.budget = Budget()
        self.names: dict[str, Any] = {"pi": NestedList.of_numbers(math.pi)}
        self.numbers: dict[str, float | None] = {}
        self.labels: dict[str, list[Sequence[str]]] = {}
        self.axes: dict[str, Sequence[Sequence[str] | None]] = {}
        self.variables: dict[str, Variable] = {}
        self.variable_names = Names()
        self.bounds: list[Interval] = []
        self.warnings: list[str] = []

    def formula(self, text: Any) -> Formula:
        if not isinstance(text, str | int | float):
            raise SocpError(f"expected a formula in quotes, found {quoted(text)}")
        return Formula(str(text), self.names, self.budget, self.warnings)

    def define_parameters(self, given: dict[str, Any], sources: Sources) -> None:
        """In any order, as long as none depends on itself."""
        if unknown := [name for name in sources.overrides if name not in given]:
            known = ", ".join(given) or "none"
            raise SocpError(f"there is no parameter {quoted(unknown[0])} to set: the model has {known}")
        parameters = declared(given, sources.overrides)
        trees = {}
        for name, value in parameters.items():
            if isinstance(value, str):
                with at(f"parameters.{name}"):
                    trees[name] = Syntax(value, given).tree
        needs = {name: names_in(trees[name]) & given.keys() if name in trees else set() for name in parameters}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise SocpError(f"these parameters are defined by one another: {', '.join(error.args[1][1:])}") from None
        for name in order:
            sources_of_labels = sorted(needs[name]) if needs[name] and _keeps_order(trees[name]) else []
            self.labels[name] = [labels for other in sources_of_labels for labels in self.labels[other]]
            with at(f"parameters.{name}"):
                self.names[name] = named = self._parameter(name, parameters[name], sources)
            is_number = isinstance(named, NestedList) and not named.levels
            self.numbers[name] = float(named.values().affine.constants[0]) if is_number else None

    def _parameter(self, name: str, value: Any, sources: Sources) -> NestedList | sparse.csr_array:
        if isinstance(value, str):
            formula = self.formula(value)
            if not isinstance(value := formula.operand(formula.tree, TOP), Array):
                return value
            return NestedList.of_shape(value.shape, value.values)
        if not (isinstance(value, dict) or hasattr(value, "shape")):
            return NestedList.of_numbers(value)
        from socpcli.formats.tables import files

        if isinstance(value, dict):
            files.check_options(value)
            with at(value["file"]):
                table = files.read_table(sources.load(name, value["file"]), value)
            self.warnings += [f"{value['file']}: {warning}" for warning in table.warnings]
            self.axes[name] = table.labels
            self._note_labels(name, [labels for labels in table.labels if labels is not None])
            numbers = table.values
        else:
            numbers = files.finite_array(value if sparse.issparse(value) else np.asarray(value))
        if not isinstance(numbers, np.ndarray):
            return numbers
        return NestedList.of_shape(numbers.shape, Expression.constant(numbers.ravel()))

    def _note_labels(self, name: str, found: list[Sequence[str]]) -> None:
        """Entries are matched by place, so the same labels in another order are most likely a slip."""
        pairs = ((other, ours, theirs) for other, lists in self.labels.items() for theirs in lists for ours in found)
        for other, ours, theirs in pairs:
            if len(ours) == len(theirs) and list(ours) != list(theirs) and sorted(ours) == sorted(theirs):
                self.warnings.append(
                    f"{name} and {other} have the same labels in another order, and are matched by place"
                )
                break
        self.labels[name] = found

    def _listed(self, value: Any) -> Vector:
        if value in (math.inf, -math.inf) or (value in ("inf", "-inf") and "inf" not in self.names):
            return np.array([float(value)])
        if isinstance(value, list):
            return np.concatenate([np.zeros(0), *map(self._listed, value)])
        if isinstance(value, int | float) and abs(value) < 1e308:
            return np.array([value], float)
        if not (found := self.formula(value).values()).is_constant:
            raise SocpError(f"{quoted(value)} must not depend on the variables")
        return found.affine.constants

    def declare(self, name: str, declaration: Any) -> None:
        if not isinstance(declaration, dict) or not set(declaration) <= set(KEYS):
            raise SocpError(
                f'expected a table such as {{ size = "n", lower = 0 }}, whose keys are among {", ".join(KEYS)}'
            )
        if not name.isidentifier() or (name in self.names and name != "pi"):
            raise SocpError("the name is a parameter's too, or is not a valid name")
        if not all(isinstance(declaration.get(key, False), bool) for key in SWITCHES):
            raise SocpError(f"{', '.join(SWITCHES)} must each be true or false")
        is_integer, is_boolean, is_psd, is_symmetric = (declaration.get(key, False) for key in SWITCHES)
        shape = self._shape(declaration.get("size", []), is_psd or is_symmetric)
        first = len(self.variable_names)
        limits.check_size(first + math.prod(max(size, 1) for size in shape), "variables")
        self.budget.spend(items=math.prod(shape))
        low, high = (
            self._ends(declaration.get(key, end), shape) for key, end in (("lower", -math.inf), ("upper", math.inf))
        )
        places: np.ndarray = np.arange(math.prod(shape)).reshape(shape)
        shown = places.ravel()  # The entry that names each variable.
        if is_psd or is_symmetric:
            shown = places.T[np.tri(shape[0], dtype=bool)]
            places = packed_place(*np.indices(shape))
            low, high = np.maximum(low, low.T), np.minimum(high, high.T)
        if is_boolean:
            low, high = np.maximum(low, 0), np.minimum(high, 1)
        self.bounds.append(Interval(low.ravel()[shown], high.ravel()[shown]))
        labels = [self._labels_for(declaration.get("size"), axis, size) for axis, size in enumerate(shape)]
        self.variables[name] = Variable(first + places, is_integer or is_boolean, is_psd, labels)
        self.names[name] = NestedList.of_shape(shape, first + places.ravel())
        self.variable_names.add(
            shown.size, lambda k: name + "".join(f"[{i}]" for i in np.unravel_index(shown[k], shape))
        )

    def _shape(self, size: Any, is_square: bool) -> tuple[int, ...]:
        sizes = self._listed(size)
        if not (np.isfinite(sizes) & (sizes >= 0) & (sizes == np.floor(sizes))).all() or sizes.size > 8:
            raise SocpError("size must be a whole number that is not negative, or a short list of them")
        shape = tuple(int(size) for size in sizes)
        if is_square and not (len(shape) in (1, 2) and shape[0] == shape[-1] > 0):
            raise SocpError(f"a matrix that is symmetric or psd must be square, and the size is {list(shape)}")
        return 2 * shape[:1] if is_square else shape

    def _ends(self, value: Any, shape: tuple[int, ...]) -> np.ndarray:
        if (ends := self._listed(value)).size == 1:
            return np.full(shape, ends[0])
        own: tuple[int, ...] = ends.shape
        if isinstance(value, str):
            with contextlib.suppress(SocpError):  # Lists of different lengths have no shape.
                own = (formula := self.formula(value)).array(formula.tree, TOP).shape
        elif all(isinstance(row, list) for row in value):
            own = (len(value), ends.size // max(len(value), 1))
        if ends.size == math.prod(shape):
            if len(own) == len(shape) and own != shape:
                self.warnings.append(f"the bound {quoted(value)} has the shape {own}, and fills {shape} row by row")
            return ends.reshape(shape)
        try:
            return np.broadcast_to(ends.reshape(own), shape)
        except ValueError:
            wanted = f"lower and upper must each be one number or {math.prod(shape)} of them"
            raise SocpError(f"{wanted}: the shapes {own} and {shape} do not match") from None

    def _labels_for(self, size: Any, axis: int, length: int) -> Sequence[str] | None:
        """Those of the data that this axis's size is taken from, if they are this many and agree."""
        text = size[min(axis, len(size) - 1)] if isinstance(size, list) else size
        if not isinstance(text, str):
            return None
        used = sorted(names_in(Syntax(text).tree) & self.labels.keys())
        for name in self.axes.keys() & used:
            rows, columns = (f"len({name})", f"{name}.shape[0]"), (f"len({name}.T)", f"{name}.shape[1]")
            for k, (spellings, labels) in enumerate(zip((rows, columns), self.axes[name])):
                if text in spellings or (text == f"{name}.shape" and k == axis):
                    return labels
        found = [labels for name in used for labels in self.labels.get(name, ()) if len(labels) == length]
        return (
            found[0] if found and all(other is found[0] or list(other) == list(found[0]) for other in found) else None
        )


def _keeps_order(tree: ast.expr) -> bool:
    """Whether a formula leaves entries beside their labels, as far as its form shows."""
    for node in ast.walk(tree):
        is_stack = isinstance(node, ast.Name) and node.id in ("hstack", "vstack", "reshape")
        if is_stack or isinstance(node, (ast.List, *GENERATORS)) or getattr(node, "step", None):
            return False
    return True
