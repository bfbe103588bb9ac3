"""The text of a formula, and its tree. It is parsed as Python, and never run."""

import ast
import keyword
import re
from collections.abc import Collection

from socpcli.formats.algebra.expressions import refusal
from socpcli.formats.errors import SocpError

MAX_FORMULA_LENGTH = 1_000_000  # Characters of one formula.
QUOTED_BYTES = 200  # More of a line than any message shows.
GENERATORS = (ast.GeneratorExp, ast.ListComp)
WORDS = ("for", "in", "if", "else", "and", "or", "not", "True", "False", "None")  # Python's that the language has.


class Syntax:
    """`declared` has the model's names, some of which Python may keep for itself."""

    def __init__(self, text: str, declared: Collection[str] = ()) -> None:
        self.text = " ".join(text.split())
        self.lines = f"({text}\n)".encode().splitlines()  # In brackets it may span lines, or be a bare generator.
        try:
            if len(text) > MAX_FORMULA_LENGTH:
                raise SyntaxError(f"longer than {MAX_FORMULA_LENGTH:,} characters")
            self.tree = ast.parse(b"\n".join(self.lines), mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise refusal(text, _fault(text, declared) or f"is not a formula: {getattr(error, 'msg', error)}") from None
        except MemoryError:
            raise RecursionError from None  # The parser's word for too deep a nesting.

    def source(self, node: ast.expr) -> str:
        lines = self.lines[node.lineno - 1 : node.end_lineno]
        if len(lines) == 1:
            pieces = [lines[0][node.col_offset : node.end_col_offset][:QUOTED_BYTES]]
        else:
            pieces = [lines[0][node.col_offset :][:QUOTED_BYTES], *lines[1:-1], lines[-1][: node.end_col_offset]]
        return b" ".join(pieces).decode(errors="replace")

    def are_equal(self, left: ast.expr, right: ast.expr) -> bool:
        """The texts are compared first, because dumping a tree is slow."""
        ours, theirs = ("".join(self.source(node).split())[: QUOTED_BYTES // 4] for node in (left, right))
        return ours == theirs and ast.dump(left) == ast.dump(right)

    def refuse(self, node: ast.expr, reason: str) -> SocpError:
        return refusal(self.source(node), reason)


def names_in(node: ast.expr) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def _fault(text: str, declared: Collection[str]) -> str | None:
    """The usual slips."""
    for word in re.findall(r"\w+", text[:MAX_FORMULA_LENGTH]):
        if keyword.iskeyword(word) and (word in declared or word not in WORDS):
            return f'has the name "{word}", which is a reserved word: call it something else, such as {word}_'
    if re.search(r"[\w)\]]'", text) and text.count("'") % 2:
        return "is not a formula: write .T for a transpose and @ for a product, as in w @ S @ w"
    if re.fullmatch(r"[^(<>=!]*(\(.*\))?[^<>=!]*=[^=]*", text):
        return "is not a formula: write == for an equality"
    return None
