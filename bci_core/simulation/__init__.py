"""The simulated participant and amplifier."""
