"""The sums of terms that make up the objective and the constraints of an LP file."""

import math
from array import array

from socpcli.formats import limits
from socpcli.formats.dialects.lp.tokens import Tokens
from socpcli.formats.dialects.products import Product
from socpcli.formats.errors import SocpError, quoted


class Expression:
    def __init__(self) -> None:
        self.columns = array("i")
        self.values = array("d")
        self.products: list[Product] = []
        self.constant = 0.0
        self.is_empty = True

    @property
    def is_number(self) -> bool:
        return not (self.is_empty or self.columns or self.products)


class Parser:
    """Reads numbers, variables and expressions. A variable exists from its first mention."""

    def __init__(self, text: str, warnings: list[str]) -> None:
        self.columns: dict[str, int] = {}
        self.tokens = Tokens(text, self.columns, warnings)

    def variable(self) -> int:
        tokens = self.tokens
        if tokens.kind != "name":
            tokens.refuse("a variable")
        if (column := self.columns.get(tokens.text)) is None:
            column = self.columns[tokens.text] = len(self.columns)
            limits.check_size(column + 1, "variables", limits.MAX_DIMENSION)
        tokens.take()
        return column

    def sign(self) -> float:
        sign = 1.0
        while self.tokens.kind == "sign":
            sign = -sign if self.tokens.take() == "-" else sign
        return sign

    def number(self) -> float:
        """With its sign, and perhaps infinite."""
        sign = self.sign()
        if self.tokens.kind not in ("number", "infinity"):
            self.tokens.refuse("a number")
        return sign * float(self.tokens.take())

    def sense(self, expected: str) -> str:
        """One of <, > and =."""
        if self.tokens.kind != "sense":
            self.tokens.refuse(expected)
        return self.tokens.take().strip("=") or "="

    def expression(self, is_objective: bool = False, may_be_right_side: bool = False) -> Expression:
        """Up to the first token that cannot go on with it. A right side is a number that ends its line."""
        tokens = self.tokens
        total = Expression()
        while tokens.kind == "sign" or (total.is_empty and not tokens.ends_section and tokens.kind != "sense"):
            self._add_term(total, is_objective, may_be_right_side and total.is_empty)
            total.is_empty = False
            if may_be_right_side and total.is_number and tokens.opens_line:
                break
        if tokens.text in ("^", "*"):
            raise SocpError(f"found {quoted(tokens.text)}, but quadratic terms must stand in [ ]", tokens.line)
        return total

    def _add_term(self, total: Expression, is_objective: bool, may_be_right_side: bool) -> None:
        tokens = self.tokens
        value = self.sign()
        if tokens.kind in ("number", "infinity"):
            value *= float(text := tokens.take())
            is_right_side = may_be_right_side and tokens.opens_line
            has_variable = not is_right_side and (tokens.take_if("*") or tokens.kind == "name")
            if math.isinf(value) and (has_variable or is_objective or not total.is_empty):
                raise SocpError(f"expected a finite number, found {quoted(text)}", tokens.last_line)
            if not has_variable:
                total.constant += value
                return
        elif tokens.take_if("["):
            total.products += self._bracket(value, is_objective)
            return
        elif tokens.kind != "name":
            tokens.refuse("a number, a variable or [")
        total.columns.append(self.variable())
        total.values.append(value)

    def _bracket(self, factor: float, is_objective: bool) -> list[Product]:
        tokens = self.tokens
        products: list[Product] = []
        while not tokens.take_if("]"):
            if products and tokens.kind != "sign":
                tokens.refuse("+, - or ]")
            products.append(self._product())
        if tokens.take_if("/"):
            self._two("2 after ] /")
            factor /= 2
        elif is_objective:
            cause = 'expected "/ 2" after the ] of the objective: solvers disagree on what it means without'
            raise SocpError(cause, tokens.last_line)
        return [(first, second, factor * value) for first, second, value in products]

    def _product(self) -> Product:
        tokens = self.tokens
        value = self.sign()
        if tokens.kind == "number":
            if math.isinf(float(tokens.text)):
                tokens.refuse("a finite number")
            value *= float(tokens.take())
            tokens.take_if("*")
        first = self.variable()
        if tokens.take_if("*"):
            return first, self.variable(), value
        if not tokens.take_if("^"):
            tokens.refuse('"^ 2" or "* variable" in a quadratic term')
        self._two("the exponent 2")
        return first, first, value

    def _two(self, expected: str) -> None:
        if self.tokens.kind != "number" or float(self.tokens.text) != 2:
            self.tokens.refuse(expected)
        self.tokens.take()
