"""The reusable Solver: attempts, limits and the verdict."""
