"""What a build must reproduce, and how closely."""
