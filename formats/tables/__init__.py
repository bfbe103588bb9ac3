"""Numbers for a model of formulas, from CSV, .npy, .npz and MAT files."""
