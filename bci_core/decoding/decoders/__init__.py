"""The decoders, what they learn from, and how they are cross-validated."""
