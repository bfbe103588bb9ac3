"""Read the functions of MathOptFormat."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from socpcli.formats.containers.json_values import count, member, number, numbers
from socpcli.formats.dialects.products import Product
from socpcli.formats.errors import SocpError, quoted

Terms = list[tuple[int, int, float]]  # Output, variable, coefficient.


class Function(NamedTuple):
    terms: Terms
    constants: list[float]
    products: Sequence[tuple[int, Product]] = ()  # Each with its output.


def type_of(item: dict[str, Any], where: str) -> str:
    return member(item, "head" if "head" in item else "type", str, where)


def read_function(function: dict[str, Any], columns: Mapping[str, int], where: str) -> Function:
    match kind := type_of(function, where):
        case "Variable" | "SingleVariable":
            name = member(function, "name" if kind == "Variable" else "variable", str, where)
            return Function([(0, _column(name, columns, where), 1.0)], [0.0])
        case "VectorOfVariables":
            names = member(function, "variables", list, where)
            terms = [(i, _column(name, columns, where), 1.0) for i, name in enumerate(names)]
            return Function(terms, [0.0] * len(names))
        case "ScalarAffineFunction" | "ScalarQuadraticFunction":
            constants = [number(function, "constant", where)]
        case "VectorAffineFunction" | "VectorQuadraticFunction":
            constants = numbers(function, "constants", where).tolist()
        case _:
            raise SocpError(f"{where} is a {quoted(kind)}: only affine and quadratic functions are supported")

    def listed(key: str, label: str) -> Iterator[tuple[int, Any, str]]:
        """The output, the scalar term and the place of each."""
        for k, term in enumerate(member(function, key, list, where), start=1):
            place = f"{label} {k} of {where}"
            if kind.startswith("Scalar"):
                yield 0, term, place
            elif 1 <= (output := count(term, "output_index", place)) <= len(constants):
                yield output - 1, term.get("scalar_term"), place
            else:
                raise SocpError(f"{where} has an output_index out of the range 1 to {len(constants)}")

    is_quadratic = "Quadratic" in kind
    terms = [
        (output, _variable(term, "variable", columns, place), number(term, "coefficient", place))
        for output, term, place in listed("affine_terms" if is_quadratic else "terms", "term")
    ]
    quadratic = listed("quadratic_terms", "quadratic term") if is_quadratic else ()
    return Function(terms, constants, [(output, _product(term, columns, place)) for output, term, place in quadratic])


def _product(term: Any, columns: Mapping[str, int], where: str) -> Product:
    """A coefficient v means v x y, but v x^2 / 2."""
    first, second = (_variable(term, key, columns, where) for key in ("variable_1", "variable_2"))
    value = number(term, "coefficient", where)
    return first, second, value / 2 if first == second else value


def _variable(term: Any, key: str, columns: Mapping[str, int], where: str) -> int:
    return _column(member(term, key, str, where), columns, where)


def _column(name: Any, columns: Mapping[str, int], where: str) -> int:
    if not isinstance(name, str) or name not in columns:
        raise SocpError(f"{where} uses the variable {quoted(name)}, which is not declared")
    return columns[name]
