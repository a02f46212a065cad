"""What training is fed: sources, labels, caches, takes and batches."""
