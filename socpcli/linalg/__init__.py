"""Orderings, the sparse LDL factorisation, and the other linear algebra that methods share."""
