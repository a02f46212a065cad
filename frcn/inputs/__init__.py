"""Audio, arrays and label files, as users bring them."""
