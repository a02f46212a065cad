"""The stages around the network: each one's float64 reference, and its part of the library."""
