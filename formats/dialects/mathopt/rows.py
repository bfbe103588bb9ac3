"""The rows of a MathOptFormat file as they are collected, and the variables and rows that follow its own."""

from socpcli.formats.cones import ConeList
from socpcli.formats.dialects.mathopt.functions import Function, Terms
from socpcli.formats.dialects.products import Products
from socpcli.formats.errors import SocpError, quoted


class Rows:
    def __init__(self, names: list[str]) -> None:
        self.columns = {name: j for j, name in enumerate(names)}
        if len(self.columns) < len(names):
            twice = next(name for j, name in enumerate(names) if self.columns[name] != j)
            raise SocpError(f"two variables are named {quoted(twice)}")
        self.terms: Terms = []
        self.products = Products()
        self.b: list[float] = []
        self.cones: ConeList = []
        self.row_names: list[str] = []
        self.added: dict[str, str] = {}  # The name and the cone of each variable after the file's own.
        self.later_rows: list[tuple[Function, str, str]] = []  # Likewise the rows, as `add_rows` takes them.

    def add_variable(self, name: str, cone: str = "F") -> int:
        while name in self.columns:
            name += "'"
        self.added[name] = cone
        return len(self.columns) + len(self.added) - 1

    def add_rows(self, function: Function, cone: str, name: str) -> None:
        first = len(self.b)
        size = len(function.constants)
        self.terms += [(first + output, column, value) for output, column, value in function.terms]
        for output, product in function.products:
            self.products.add(first + output, [product])
        self.b += function.constants
        self.cones.append((cone, size))
        self.row_names += [name] if size == 1 else [f"{name}[{i + 1}]" for i in range(size)]
