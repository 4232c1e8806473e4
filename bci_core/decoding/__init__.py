"""Decoders, their calibration, and the causal pipeline that runs them."""
