"""Arrays of expressions, with NumPy's rules for shapes. There is one for each item of a scope, side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.expressions import Expression, refusal
from socpcli.formats.algebra.operations import Items
from socpcli.formats.errors import SocpError

Shape = tuple[int, ...]
MAX_ENTRIES = 2 * limits.MAX_DIMENSION


def check_shape(count: int, shape: Shape, source: str) -> None:
    if count * math.prod(shape) > MAX_ENTRIES or max(shape, default=0) > MAX_ENTRIES:
        raise refusal(source, f"is too large: its shape is {shape}, and the limit is {MAX_ENTRIES:,} entries in all")


def mismatch(source: str, first: Shape, second: Shape, hint: str = "") -> SocpError:
    return refusal(source, f"has parts of the shapes {first} and {second}, which do not match{hint}")


@dataclass(frozen=True)
class Array:
    """`values` has the entries of the `count` arrays in turn, each by rows."""

    values: Expression
    shape: Shape
    count: int

    @classmethod
    def constant(cls, numbers: np.ndarray) -> "Array":
        """The first axis is that of the items."""
        return cls(Expression.constant(numbers.ravel()), numbers.shape[1:], len(numbers))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def numbers(self) -> np.ndarray:
        return self.values.affine.constants.reshape(self.count, *self.shape)

    def places(self) -> Indices:
        return np.arange(self.values.size).reshape(self.count, *self.shape)

    def at(self, places: Indices) -> "Array":
        return Array(self.values.take(places.ravel()), places.shape[1:], len(places))

    def like(self, values: Expression) -> "Array":
        return Array(values, self.shape, self.count)

    def reshaped(self, shape: Shape) -> "Array":
        return Array(self.values, shape, self.count)

    @property
    def T(self) -> "Array":
        return self if len(self.shape) < 2 else self.at(self.places().transpose(0, *range(len(self.shape), 0, -1)))

    def spread(self, shape: Shape, count: int) -> "Array":
        if (shape, count) == (self.shape, self.count):
            return self
        padded = (self.count, *[1] * (len(shape) - len(self.shape)), *self.shape)
        if self.values.is_constant:
            return Array.constant(np.broadcast_to(self.numbers().reshape(padded), (count, *shape)))
        return self.at(np.broadcast_to(self.places().reshape(padded), (count, *shape)))

    def items(self, axis: int | None, source: str) -> tuple[Items, Shape]:
        """The entries grouped along one axis, or all together; and the shape of what a function makes of them."""
        if axis is None:
            return Items(self.values, np.arange(self.count).repeat(self.size), self.count, source), ()
        if not -len(self.shape) <= axis < len(self.shape):
            raise refusal(source, f"has the axis {axis}, but the shape is {self.shape}")
        axis %= len(self.shape)
        shape = self.shape[:axis] + self.shape[axis + 1 :]
        owners = np.arange(self.count * math.prod(shape)).reshape(self.count, *shape)
        every = np.broadcast_to(np.expand_dims(owners, axis + 1), (self.count, *self.shape)).ravel()
        return Items(self.values, every, owners.size, source), shape


def broadcast(arrays: Sequence[Array], source: str) -> list[Array]:
    shape = arrays[0].shape
    if all(array.shape == shape for array in arrays):
        return list(arrays)
    for array in arrays:
        try:
            shape = np.broadcast_shapes(shape, array.shape)
        except ValueError:
            raise mismatch(source, shape, array.shape) from None
    check_shape(arrays[0].count, shape, source)
    return [array.spread(shape, array.count) for array in arrays]


def concatenated(arrays: Sequence[Array], axis: int, source: str) -> Array:
    firsts = np.cumsum([0, *(array.values.size for array in arrays)])
    for array in arrays:
        if len(array.shape) != len(arrays[0].shape) or np.delete(np.subtract(array.shape, arrays[0].shape), axis).any():
            raise mismatch(source, arrays[0].shape, array.shape)
    order = np.concatenate([first + array.places() for first, array in zip(firsts, arrays)], axis + 1)
    places = np.split(order.ravel().argsort(), firsts[1:-1])
    values = Expression.assemble(order.size, [(array.values, own) for array, own in zip(arrays, places)])
    return Array(values, order.shape[1:], len(order))


def matrix_product(left: Array | sparse.csr_array, right: Array | sparse.csr_array, count: int, source: str) -> Array:
    """One of them is constant. It may stand for all the items, as a sparse matrix does."""
    shapes = left.shape, right.shape
    if not all(len(shape) in (1, 2) for shape in shapes) or shapes[0][-1] != shapes[1][0]:
        hint = ": write * to multiply by a number" if () in shapes else ""
        raise mismatch(source, *shapes, hint)
    check_shape(count, shape := shapes[0][:-1] + shapes[1][1:], source)
    if isinstance(left, Array) and isinstance(right, Array) and left.values.is_constant and right.values.is_constant:
        first = left.numbers() if len(left.shape) == 2 else left.numbers()[:, None]
        second = right.numbers() if len(right.shape) == 2 else right.numbers()[..., None]
        return Array.constant(first @ second).reshaped(shape).spread(shape, count)
    if isinstance(right, Array) and (not isinstance(left, Array) or left.values.is_constant):
        return _applied(left, right.spread(right.shape, count)).reshaped(shape)
    assert isinstance(left, Array)
    return _applied(right.T, left.spread(left.shape, count).T).T.reshaped(shape)


def _applied(matrix: Array | sparse.sparray, array: Array) -> Array:
    if isinstance(matrix, Array):
        height, width = math.prod(matrix.shape[:-1]), matrix.shape[-1]
        columns = np.arange(matrix.count * width, dtype=np.int32).reshape(matrix.count, 1, width)
        entries = np.broadcast_to(columns, (matrix.count, height, width)).flatten()
        starts = width * np.arange(matrix.count * height + 1)
        blocks = sparse.csr_array((matrix.numbers().flatten(), entries, starts), (starts.size - 1, columns.size))
        blocks.eliminate_zeros()
    else:
        blocks = sparse.csr_array(matrix)
    is_shared = not isinstance(matrix, Array) or matrix.count != array.count
    repeats, columns_of_array = array.count if is_shared else 1, math.prod(array.shape[1:])
    limits.check_size(blocks.nnz * repeats * columns_of_array, "nonzeros", 2 * MAX_ENTRIES)
    if repeats != 1:
        blocks = sparse.kron(sparse.eye_array(repeats), blocks, format="csr")
    if columns_of_array != 1:
        blocks = sparse.kron(blocks, sparse.eye_array(columns_of_array), format="csr")
    return Array(array.values.mapped(blocks), matrix.shape[:-1] + array.shape[1:], array.count)
