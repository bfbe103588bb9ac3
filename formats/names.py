"""Names that a format can hold, for its writer."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count


def legal_names(names: Sequence[str], is_legal: Callable[[str], object], fallback_prefix: str) -> list[str]:
    """Keep each name that is legal and not a repeat, and replace the others by legal ones that are not in use.

    The prefix followed by digits, or by digits and underscores, must be legal.
    """
    first_use = {name: k for k, name in reversed(list(enumerate(names))) if is_legal(name)}
    taken = set(first_use)
    result = list(names)
    for k, name in enumerate(names):
        if first_use.get(name) != k:
            result[k] = next(new for new in _candidates(name, k, fallback_prefix) if new not in taken and is_legal(new))
            taken.add(result[k])
    return result


def _candidates(name: str, position: int, prefix: str) -> Iterator[str]:
    """The closest first. Numbers come from the position, so that many repeats of one name need no long search."""
    if plain := re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_"):
        yield from (plain, f"{prefix}_{plain}", f"{plain}_{position + 1}")
    yield f"{prefix}{position + 1}"
    yield from (f"{prefix}{position + 1}_{k}" for k in count(1))
