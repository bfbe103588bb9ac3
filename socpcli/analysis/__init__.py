"""What can be said about a problem or an answer besides the optimum."""
