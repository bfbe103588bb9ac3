"""A TOML model of formulas, which `algebra` compiles."""

import re
from typing import TYPE_CHECKING

from socpcli.formats.containers.content import Content
from socpcli.formats.model import Model

if TYPE_CHECKING:
    from socpcli.formats.tables.sources import Sources

MODEL_KEY = re.compile(rb"\n[ \t]*(\[variables[\].]|(m..imi[sz]e|subject_to)[ \t]*=)|\A\s*(\[variables|m..imi[sz]e)")


def recognises(content: Content) -> bool:
    return bool(MODEL_KEY.search(content.text))


def read(content: Content, sources: "Sources", cones: str | None) -> Model:
    from socpcli.formats.algebra import reader  # Slow to import, and files of other formats pass through here.

    return reader.read(content.text, sources, cones)
