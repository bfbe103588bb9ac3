"""MPS, fixed and free, with its extensions for quadratic functions and cones."""

import re

from socpcli.formats.containers.content import SNIFFED_BYTES, Content
from socpcli.formats.model import Model

SKIPPED = rb"(?:[ \t]*+(?:[*$].*)?\n)*+"  # Blank lines and comments.
OPENING = re.compile(SKIPPED)
NAME = re.compile(rb"NAME(?:[ \t][^=\n]*)?(?:\n%b(?:OBJSENSE|OBJNAME|ROWS|\Z)|\Z)" % SKIPPED, re.IGNORECASE)
ROWS = re.compile(rb"^ROWS[ \t]*(?:\$.*)?\n%b(?:[ \t]*[NLGE][ \t]+\S|COLUMNS)" % SKIPPED, re.IGNORECASE | re.MULTILINE)
TOML_KEY = re.compile(rb"^\w+[ \t]*=", re.MULTILINE)


def recognises(content: Content) -> bool:
    start = opening.end() if (opening := OPENING.match(content.text)) else 0
    if NAME.match(content.text, start):
        return True
    rows = ROWS.search(content.text, start, start + SNIFFED_BYTES)
    return rows is not None and not TOML_KEY.search(content.text, start, rows.start())


def read(content: Content) -> Model:
    from socpcli.formats.dialects.mps import reader  # Files of other formats pass through here.

    return reader.read(content.text)


def write(model: Model) -> bytes:
    from socpcli.formats.dialects.mps import writer

    return writer.write(model)
