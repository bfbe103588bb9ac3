"""Quadratic functions: whether they are convex, and the cones that stand for them."""
