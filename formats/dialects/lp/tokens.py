"""The words and signs of an LP file, one at a time."""

import re
from collections.abc import Container, Iterator
from typing import NoReturn

from socpcli.formats.errors import SocpError, quoted

SECTIONS = {
    "minimize": "min(?:imi[sz]e|imum)?",
    "maximize": "max(?:imi[sz]e|imum)?",
    "constraints": r"(?:subject[ \t]+to|such[ \t]+that|s\.t\.)(?:[ \t]*:)?|st\.?",
    "unsupported": r"semi(?:-continuous|-integer|s)?|sos[12]?|pwl(?:obj)?|gencons|scenario|user[ \t]+cuts"
    r"|(?:general|lazy)[ \t]+constraints",
    "bounds": "bounds?",
    "general": "gen(?:erals?)?|integers?",
    "binary": "bin(?:ary|aries)?",
    "end": "end",
}
# A block comment holds no backslash, so a line comment that happens to start with a star swallows nothing.
COMMENT = r"\\\*[^\\]*\*\\|\\[^\n]*"
LETTER = r"""[\w!"#$%&(),.;?@`'{}|~/]"""
NAME = rf"{LETTER}++(?:\[[^\s\[\]]*+\]{LETTER}*+)*+"  # Gurobi writes x[1,2].
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?+"
# What goes on with a colon, a sense or `free` is a name that only looks like a keyword.
KEYWORD = re.compile(
    rf"\s*+(?:{'|'.join(f'(?P<{name}>{words})' for name, words in SECTIONS.items())})"
    r"(?:(?!\S)(?!\s*+(?:[:<>=]|free\s*$))|(?P<colon>\s*:))",
    re.IGNORECASE,
)
TOKEN = re.compile(
    rf"(?P<indicator><?->)|(?P<sign>[-+])|(?P<label>{NAME})\s*+:|(?P<comma>[0-9]++,[0-9]++)|(?P<number>{NUMBER})"
    rf"|(?P<infinity>(?a:inf(?:inity)?)(?!{LETTER}|\[))|(?P<name>(?![./]){NAME})|(?P<sense><=?|>=?|=[<>=]?)|(?P<mark>\S)",
    re.IGNORECASE,
)


class Tokens:
    """`kind`, `text` and `line` describe the next token: a group of TOKEN, a section, or at last "nothing"."""

    def __init__(self, text: str, variables: Container[str], warnings: list[str]) -> None:
        self.variables = variables
        self.warnings = warnings
        self.doubtful: set[str] = set()
        self.stream = self._scan(re.sub(COMMENT, lambda comment: "\n" * comment[0].count("\n") or " ", text))
        self.kind = self.text = ""
        self.line = self.last_line = 0
        self.take()

    def take(self) -> str:
        text = self.text
        self.last_line = self.line
        self.kind, self.text, self.line = next(self.stream, None) or ("nothing", "", self.line)
        return text

    def take_if(self, text: str) -> bool:
        return self.text == text and bool(self.take())

    @property
    def opens_line(self) -> bool:
        return self.line > self.last_line

    @property
    def ends_section(self) -> bool:
        return self.kind in SECTIONS

    def refuse(self, expected: str) -> NoReturn:
        if self.kind == "nothing":
            raise SocpError(f'expected {expected}, but the file stops with no "End": is it truncated?', self.line)
        if self.kind == "indicator":
            raise SocpError(f"indicator constraints ({self.text}) are not supported", self.line)
        hint = ": write a decimal point and no thousands separator" if self.kind == "comma" else ""
        found = self.text + ":" * (self.kind == "label")
        raise SocpError(f"expected {expected}, found {quoted(found)}{hint}", self.line)

    def _scan(self, text: str) -> Iterator[tuple[str, str, int]]:
        is_first = True
        for number, match in enumerate(re.finditer(r"^.*", text, re.MULTILINE), start=1):
            line = match[0]
            start = 0
            if (keyword := KEYWORD.match(line)) and (is_first or not keyword["colon"]):
                section = next(name for name in SECTIONS if keyword[name])
                if not self._is_variable(keyword[section], line, number):
                    start = keyword.end()
                    is_first = False
                    yield section, keyword[section], number
            for token in TOKEN.finditer(line, start):
                kind = token.lastgroup or ""
                yield kind, token[kind], number

    def _is_variable(self, word: str, line: str, number: int) -> bool:
        """Where a variable is named like a keyword, only the indentation tells them apart."""
        if word not in self.variables:
            return False
        if word not in self.doubtful:
            self.doubtful.add(word)
            self.warnings.append(
                f"line {number}: {quoted(word)} is both a keyword and a variable; "
                "opening a line, it was taken as the variable only if indented"
            )
        return line[0].isspace()
