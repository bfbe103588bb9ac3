"""Convex models written as formulas in a TOML file, after Kobayashi, Kim and Kojima."""
