"""What a checkpoint is, and the float64 reference of its transform and network."""
