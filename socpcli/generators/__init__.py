"""The random problems of the papers."""
