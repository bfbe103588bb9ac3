"""Many files: which ones, the work on each, where it runs, and where its results go."""
