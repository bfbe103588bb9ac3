"""The table of functions, with CVXPY's names and meanings where Python has none."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats.algebra import curves, operations
from socpcli.formats.algebra.arrays import Array, broadcast, check_shape, concatenated, matrix_product, mismatch
from socpcli.formats.algebra.atoms import QuadraticForm
from socpcli.formats.algebra.expressions import Expression, refusal
from socpcli.formats.algebra.operations import Items, absolute, folded, raised
from socpcli.formats.errors import SocpError
from socpcli.formats.quadratic.convexity import check_convex, square_root


def _filled(like: Expression, value: float) -> Expression:
    return Expression.constant(np.full(like.size, value))


def _numbers(expression: Expression, source: str, what: str) -> np.ndarray:
    if not expression.is_constant:
        raise refusal(source, f"needs {what} that does not depend on the variables")
    return expression.affine.constants


def one_number(array: Array, source: str, what: str) -> float:
    if (values := np.unique(_numbers(array.values, source, what))).size > 1:
        raise refusal(source, f"needs one number as {what}")
    return float(values[0]) if values.size else 1.0


def _together(source: str, *parts: Expression) -> Items:
    size = parts[0].size
    values = Expression.assemble(
        len(parts) * size, [(part, k * size + np.arange(size)) for k, part in enumerate(parts)]
    )
    return Items(values, np.tile(np.arange(size), len(parts)), size, source)


def _of_numbers(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[str, Expression], Expression]:
    def apply(source: str, x: Expression) -> Expression:
        if not x.is_constant:
            raise refusal(source, "is not supported on variables: it is neither convex nor concave")
        return Expression.constant(function(x.affine.constants))

    return apply


def _log(source: str, x: Expression) -> Expression:
    if any(isinstance(term.atom, curves.Exponential) and (term.weights > 0).all() for term in x.terms):
        raise refusal(source, "cannot be proved convex as it stands: write log_sum_exp(x), or logistic(x)")
    return Expression.constant(np.log(x.affine.constants)) if x.is_constant else _entropy(source, _filled(x, 1), x)


def _entropy(source: str, u: Expression, v: Expression) -> Expression:
    return folded(curves.Entropy(source, u.size, u, v), u, v)


def _huber(source: str, x: Expression, M: Expression | None = None) -> Expression:
    if ((threshold := _numbers(M or _filled(x, 1), source, "a threshold")) < 0).any():
        raise refusal(source, "needs a threshold that is not negative")
    return folded(curves.Huber(source, x.size, x, threshold), x)


def _log_sum_exp(items: Items) -> Expression:
    return folded(curves.LogSumExp(items.source, items.size, items.nonempty().values, items.owners), items.values)


def p_norm(items: Items, p: float) -> Expression:
    if named := {1.0: "norm1", 2.0: "norm2", math.inf: "norminf"}.get(p):
        return OF_MANY[named](items)
    if not 1e-6 <= abs(p) <= 1e6:
        raise refusal(items.source, f"has p = {p:g}, for which there is no norm")
    return folded(curves.PNorm(items.source, items.size, items.nonempty().values, items.owners, p), items.values)


def geometric_mean(items: Items, weights: Array | None = None) -> Expression:
    source = items.source
    if np.unique(counts := np.bincount(items.nonempty().owners, minlength=items.size)).size > 1:
        raise refusal(source, "needs the same number of items each time")
    count = int(counts.max(initial=1))
    shares = np.ones(count)
    if weights is not None:
        shares = _numbers(weights.values, source, "a list of weights")[: weights.size]
    if weights is not None and (weights.shape != (count,) or (weights.numbers() != shares).any()):
        raise refusal(source, f"has parts of the shapes {(count,)} and {weights.shape}, or weights that vary")
    if (shares < 0).any() or not shares.any():
        raise refusal(source, "needs weights that are not negative, and not all 0")
    values = items.values.take(np.argsort(items.owners, kind="stable").reshape(-1, count)[:, shares > 0].ravel())
    return folded(curves.GeometricMean(source, items.size, values, shares[shares > 0] / shares.sum()), values)


def _square(source: str, X: Array) -> int:
    if len(X.shape) != 2 or X.shape[0] != X.shape[1] or not X.size:
        raise refusal(source, f"needs a square matrix, and the shape is {X.shape}")
    return X.shape[0]


def _lambda_max(source: str, X: Array) -> Array:
    return Array(folded(curves.LargestEigenvalue(source, X.count, X.values, _square(source, X)), X.values), (), X.count)


def _negated(X: Array) -> Array:
    return X.like(X.values * -1.0)


def _reduced(name: str, X: Array, axis: int | None, source: str) -> Array:
    items, shape = X.items(axis, source)
    return Array(OF_MANY[name](items), shape, X.count)


def matrix_norm(source: str, X: Array, p: float) -> Array:
    """The one that the norm of vectors induces."""
    if p in (1, math.inf):
        return _reduced("max", _reduced("norm1", X, 0 if p == 1 else 1, source), None, source)
    if p != 2:
        raise refusal(source, 'is no norm of a matrix: p may be 1, 2, "inf" or "fro"; pnorm takes its entries')
    m, n = X.shape
    places = np.arange(X.count * (m + n) ** 2).reshape(X.count, m + n, m + n)
    parts = [(X.values, places[:, :m, m:].ravel()), (X.values, places[:, m:, :m].transpose(0, 2, 1).ravel())]
    return _lambda_max(source, Array(Expression.assemble(places.size, parts), (m + n, m + n), X.count))


def _diag(source: str, X: Array) -> Array:
    if len(X.shape) != 1:
        _square(source, X)
        return X.at(X.places().diagonal(0, 1, 2))
    check_shape(X.count, shape := 2 * X.shape, source)
    places = np.arange(X.count * X.size**2).reshape(X.count, *shape)
    return Array(Expression.assemble(places.size, [(X.values, places.diagonal(0, 1, 2).ravel())]), shape, X.count)


def quad_form(source: str, x: Array, matrix: Array | sparse.csr_array) -> Array:
    """x'S x is |F x|^2, with F'F = S, or its negative."""
    if x.size not in x.shape or matrix.shape != (x.size, x.size):
        raise mismatch(source, x.shape, matrix.shape)
    x = x.reshaped((x.size,))
    if x.values.is_constant:
        return matrix_product(x, matrix_product(matrix, x, x.count, source), x.count, source)
    if x.values.terms:
        raise refusal(source, "cannot be proved convex: its vector is not affine")
    if isinstance(matrix, Array):
        _numbers(matrix.values, source, "a matrix")
        if (matrix.numbers() != matrix.numbers()[:1]).any():
            forms = [
                quad_form(source, x.at(x.places()[[k]]), Array.constant(S[None]))
                for k, S in enumerate(matrix.numbers())
            ]
            parts = [(form.values, np.array([k])) for k, form in enumerate(forms)]
            return Array(Expression.assemble(x.count, parts), (), x.count)
        matrix = sparse.csr_array(matrix.numbers()[0] if matrix.count else (x.size, x.size))
    sign = -1.0 if matrix.diagonal().sum() < 0 else 1.0
    S = sparse.csr_array(sign / 2 * (matrix + matrix.T))
    if not S.nnz:
        return Array.constant(np.zeros(x.count))
    try:
        check_convex(S, "its matrix", lambda j: f"entry {j}")
    except SocpError as error:
        raise refusal(source, f"needs a matrix that is semidefinite, and {error}") from None
    roots = matrix_product(square_root(S), x, x.count, source)
    squares = roots.like(Expression.of(QuadraticForm(source, roots.values.size, roots.values, 2, x.values.affine, S)))
    return _reduced("sum", squares.like(squares.values * sign), None, source)


def _quad_over_lin(source: str, x: Array, y: Array) -> Array:
    if y.shape:
        raise refusal(source, f"needs one number to divide by, and the shape is {y.shape}")
    return y.like(operations.divide(_reduced("sum_squares", x, None, source).values, y.values, source, holds_sign=True))


def _shape(source: str, *sizes: Array) -> tuple[int, ...]:
    numbers = np.column_stack(
        [_numbers(size.values, source, "a shape").reshape(size.count, size.size) for size in sizes]
    )
    if (numbers != numbers[:1]).any() or (numbers % 1).any() or (abs(numbers) > 1e15).any() or numbers.shape[1] > 8:
        raise refusal(source, "needs one shape of whole numbers")
    return tuple(int(size) for size in numbers.max(axis=0, initial=-1))


def _made(make: Callable[[tuple[int, ...]], np.ndarray], times: int = 1) -> Callable[..., Array]:
    def made(source: str, size: Array, *more: Array) -> Array:
        shape = tuple(max(length, 0) for length in _shape(source, size, *more)) * times
        check_shape(size.count, shape, source)
        return Array.constant((numbers := make(shape))[None]).spread(numbers.shape, size.count)

    return made


def _reshape(source: str, X: Array, size: Array, *more: Array) -> Array:
    try:
        return X.reshaped(np.empty(X.shape, bool).reshape(shape := _shape(source, size, *more)).shape)
    except ValueError:
        raise refusal(source, f"cannot give the shape {shape} to one of {X.shape}") from None


def _vector(source: str, x: Array) -> Array:
    if not x.shape:
        raise refusal(source, "needs a list, and has a single value")
    return x


def _diff(source: str, x: Array) -> Array:
    """Down the rows, as in CVXPY."""
    later, earlier = _vector(source, x).at(x.places()[:, 1:]), x.at(x.places()[:, :-1])
    return later.like(later.values - earlier.values)


def _cumsum(source: str, x: Array) -> Array:
    if _vector(source, x).values.is_constant:
        return Array.constant(x.numbers().cumsum(axis=1))
    check_shape(1, 2 * x.shape[:1], source)
    return matrix_product(Array.constant(np.tri(x.shape[0])[None]), x, x.count, source)


def stacked(name: str, parts: list[Array], source: str) -> Array:
    if name == "vstack":
        return concatenated(
            [part.reshaped((1, 1, *part.shape)[-max(len(part.shape), 2) :]) for part in parts], 0, source
        )
    return concatenated([part.reshaped(part.shape or (1,)) for part in parts], int(len(parts[0].shape) > 1), source)


def entry_by_entry(function: Callable[..., Expression]) -> Callable[..., Array]:
    @functools.wraps(function)  # Its signature says how many arguments a formula may give.
    def apply(source: str, *arguments: Array) -> Array:
        arrays = broadcast(arguments, source)
        return arrays[0].like(function(source, *(array.values for array in arrays)))

    return apply


ENTRY_BY_ENTRY: dict[str, Callable[..., Expression]] = {
    "abs": lambda source, x: absolute(x, source),
    "sqrt": lambda source, x: raised(0.5)(x, source),
    "square": lambda source, x: raised(2)(x, source),
    "power": lambda source, x, p: operations.power(x, p, source),
    "inv_pos": lambda source, x: raised(-1)(x, source),
    "multiply": lambda source, x, y: operations.multiply(x, y, source),
    "exp": lambda source, x: folded(curves.Exponential(source, x.size, x), x),
    "log": _log,
    "log1p": lambda source, x: _log(source, x + _filled(x, 1)),
    "entr": lambda source, x: _entropy(source, x, _filled(x, 1)),
    "rel_entr": lambda source, x, y: _entropy(source, x, y) * -1.0,
    "kl_div": lambda source, x, y: y - x - _entropy(source, x, y),
    "logistic": lambda source, x: _log_sum_exp(_together(source, x, _filled(x, 0))),
    "huber": _huber,
    "maximum": lambda source, x, y, *more: _together(source, x, y, *more).max(),
    "minimum": lambda source, x, y, *more: OF_MANY["min"](_together(source, x, y, *more)),
    "pos": lambda source, x: _together(source, x, _filled(x, 0)).max(),
    "neg": lambda source, x: _together(source, x * -1.0, _filled(x, 0)).max(),
    "sin": _of_numbers(np.sin),
    "cos": _of_numbers(np.cos),
}
# These take any mix of arguments, generators and lists; or one array and an axis.
OF_MANY: dict[str, Callable[[Items], Expression]] = {
    "sum": Items.sum,
    "mean": lambda items: items.sum() * (1 / np.bincount(items.nonempty().owners, minlength=items.size)),
    "max": Items.max,
    "min": lambda items: items.mapped(lambda values, _: values * -1.0).max() * -1.0,
    "sum_squares": lambda items: items.mapped(raised(2)).sum(),
    "norm1": lambda items: items.mapped(absolute).sum(),
    "norm2": lambda items: raised(0.5)(items.mapped(raised(2)).sum(), items.source),
    "norminf": lambda items: items.mapped(absolute).max(),
    "norm_inf": lambda items: items.mapped(absolute).max(),
    "log_sum_exp": _log_sum_exp,
}
OF_ARRAYS: dict[str, Callable[..., Any]] = {
    **{name: entry_by_entry(function) for name, function in ENTRY_BY_ENTRY.items()},
    "quad_over_lin": _quad_over_lin,
    "trace": lambda source, X: _reduced("sum", _diag(source, X.reshaped(2 * (_square(source, X),))), None, source),
    "lambda_max": _lambda_max,
    "lambda_min": lambda source, X: _negated(_lambda_max(source, _negated(X))),
    "outer": lambda source, x, y: OF_ARRAYS["multiply"](source, x.reshaped((x.size, 1)), y.reshaped((y.size,))),
    "diag": _diag,
    "diff": _diff,
    "cumsum": _cumsum,
    "reshape": _reshape,
    "zeros": _made(np.zeros),
    "ones": _made(np.ones),
    "eye": _made(lambda shape: np.eye(shape[0], shape[1]), times=2),
}
