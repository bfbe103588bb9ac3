"""Exponential and power cones by their definitions, with none of the product's code. A name may hold weights."""

import math

import numpy as np

KINDS = ("EXP", "EXP*", "POW", "POW*")


def is_one(name):
    return name.startswith(KINDS)


def weights_of(name):
    return np.array(name.partition(":")[2].split(","), float)


def dual(name):
    return name.replace("*", "") if "*" in name else name[:3] + "*" + name[3:]


def random_cone(rng, kind, size):
    """With weights from 0.01 to 0.99, often at those ends."""
    if kind.startswith("EXP"):
        return kind, 3
    size = max(size, 3)
    weights = rng.choice([1, 99, *rng.uniform(1, 99, 4)], rng.integers(2, size))
    return f"{kind}:{','.join(map(repr, (weights / weights.sum()).tolist()))}", size


def contains(name, u):
    if name == "EXP*":
        return contains("EXP", [u[0], -u[2], u[2] - u[1]])
    if name == "EXP":
        on_face = u[0] >= 0 and u[1] == 0 and u[2] <= 0
        return on_face or (u[0] > 0 and u[1] > 0 and u[1] * (math.log(u[0]) - math.log(u[1])) >= u[2])
    a = weights_of(name)
    legs = u[: a.size] / (a if "*" in name else 1)
    return legs.min() >= 0 and np.prod(legs**a) >= np.linalg.norm(u[a.size :])


def axis(name, size):
    """A direction well inside both the cone and its dual."""
    return np.array([1.3, 0.8, -0.8]) if name.startswith("EXP") else 1.0 * (np.arange(size) < weights_of(name).size)


def distance(name, u):
    """An upper bound, within a small factor: how far along the axis the cone is."""
    if contains(name, u):
        return 0.0
    direction, low, high = axis(name, u.size), -400.0, math.log2(10 * np.linalg.norm(u))
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (low, middle) if contains(name, u + 2**middle * direction) else (middle, high)
    return 2**high * np.linalg.norm(direction)


def complementary(rng, name, size):
    """A point of the cone and one of its dual at right angles: on the smooth boundary, on an edge, or one of them 0."""
    if "*" in name:
        return complementary(rng, dual(name), size)[::-1]
    if name == "EXP":
        r = 2 * rng.normal()
        smooth = np.array([[math.exp(r), 1, r], [math.exp(-r), r - 1, -1]])
        edges = [([1, 0, -1], [0, 1, 0]), ([0, 0, -1], [1, 1, 0]), ([1, 0, 0], [0, 1, 0]), ([0, 0, -1], [1, 0, 0])]
    else:
        a = weights_of(name)
        legs, tail = np.exp(rng.normal(size=a.size)), rng.normal(size=size - a.size)
        mean, tail = np.prod(legs**a), tail / np.linalg.norm(tail)
        smooth = np.array([np.r_[legs, mean * tail], np.r_[a * mean / legs, -tail]])
        first = np.eye(size)[rng.integers(a.size)]
        edges = [(first, axis(name, size) - first), (axis(name, size) - first, first)]
    x, s = smooth / np.linalg.norm(smooth, axis=1, keepdims=True)
    inside = axis(name, size)
    pairs = [(x, s), edges[rng.integers(len(edges))], (x + inside, 0 * s), (0 * x, s + inside)]
    return np.array(pairs[rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])]) * rng.uniform(0.3, 3, (2, 1))
