"""Tell an LP file by how it opens."""

import re

from socpcli.formats.containers.content import START_BYTES, Content
from socpcli.formats.dialects.lp.tokens import COMMENT, SECTIONS

FLAGS = re.IGNORECASE | re.MULTILINE
SENSE = f"(?:{SECTIONS['minimize']}|{SECTIONS['maximize']})"
CONSTRAINTS = rf"(?:{SECTIONS['constraints']})(?!\S)(?![ \t]*=)"
# A TOML model goes on with `=` or a quotation mark.
FIRST_WORD = re.compile(rf"""(?:\s|{COMMENT})*+(?:{SENSE}(?![^\s:\\])(?![ \t:]*[="'])|{CONSTRAINTS})""".encode(), FLAGS)
SENSE_LINE = re.compile(rf"^[ \t]*{SENSE}[ \t]*(?:$|\\|[ \t]\w+:)".encode(), FLAGS)
CONSTRAINTS_LINE = re.compile(rf"^[ \t]*{CONSTRAINTS}".encode(), FLAGS)
END_LINE = re.compile(rb"^[ \t]*end[ \t]*(?:$|\\)", FLAGS)
OTHER_FORMAT = re.compile(rb"^(?:OBJSENSE|ROWS|\[variables)\b", re.MULTILINE)
LP_SOLVE = re.compile(rf"(?:\s|//[^\n]*|/\*(?s:.*?)\*/)*+{SENSE}[ \t]*:[^;]*+;".encode(), FLAGS)


def recognises(content: Content) -> bool:
    text = content.text
    is_likely = FIRST_WORD.match(text) or title_end(text) or is_lp_solve(text)
    return bool(is_likely) and not OTHER_FORMAT.search(text, 0, START_BYTES) and not content.is_json


def title_end(text: bytes) -> int:
    """Where the problem starts if a title stands above it, and otherwise 0."""
    if FIRST_WORD.match(text) or not (sense := SENSE_LINE.search(text, 0, START_BYTES)):
        return 0
    return sense.start() if CONSTRAINTS_LINE.search(text, sense.end()) else 0


def is_lp_solve(text: bytes) -> bool:
    return bool(LP_SOLVE.match(text)) and not END_LINE.search(text)
