"""The generated C as a library for this machine."""
