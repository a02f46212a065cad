"""The kernel compiler: from a network's weights to C for one instruction set."""
