"""Rich tables, JSON, CSV and plots: the only code that prints. Rich loads only when a person will read."""
