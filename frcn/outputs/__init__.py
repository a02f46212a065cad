"""Results and models as files and pictures."""
