"""Orderings, the sparse LDL factorisation, and the KKT system that every method solves with them."""
