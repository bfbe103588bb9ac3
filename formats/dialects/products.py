"""Quadratic functions as lists of products, which is how LP and MathOptFormat files state them."""

from array import array
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from socpcli.formats.model import QuadraticTerms

Product = tuple[int, int, float]  # Two variables, and the coefficient of their product.


class Products:
    """Collects the products of many rows. Repeats and mirrored pairs add up."""

    def __init__(self) -> None:
        self.places = array("i")
        self.values = array("d")

    def add(self, row: int, products: Iterable[Product]) -> None:
        for first, second, value in products:
            self.places.extend((row, first, second, row, second, first))
            self.values.extend((value, value))

    def terms(self) -> QuadraticTerms:
        rows, first, second = np.array(self.places).reshape(-1, 3).T
        return _summed(QuadraticTerms(rows, first, second, np.array(self.values)))

    def matrix(self, size: int) -> sparse.csr_array:
        """The P for which x'Px/2 is the sum of them all."""
        terms = self.terms()
        return sparse.csr_array((terms.values, (terms.first, terms.second)), (size, size))


def of_rows(terms: QuadraticTerms | None) -> dict[int, list[Product]]:
    """The products of each row that has any, each pair of variables once."""
    rows: dict[int, list[Product]] = {}
    if terms is not None:
        for row, first, second, value in zip(*(part.tolist() for part in _summed(terms))):
            if first <= second:
                rows.setdefault(row, []).append((first, second, value / 2 if first == second else value))
    return rows


def of_objective(P: sparse.csr_array | None) -> list[Product]:
    if P is None:
        return []
    entries = P.tocoo()
    return of_rows(QuadraticTerms(0 * entries.row, entries.row, entries.col, entries.data)).get(0, [])


def _summed(terms: QuadraticTerms) -> QuadraticTerms:
    """In order, with one entry for each place and none that is zero."""
    order = np.lexsort((terms.second, terms.first, terms.rows))
    places = np.array(terms[:3])[:, order]
    is_new = np.diff(places, prepend=-1).any(axis=0)
    values = np.bincount(np.cumsum(is_new) - 1, terms.values[order]).astype(float)
    rows, first, second = places[:, is_new][:, values != 0]
    return QuadraticTerms(rows, first, second, values[values != 0])
