"""Bytes to values: compression, text, JSON, and the MAT and Octave files that hold named arrays."""
