"""Causal signal stages. Samples are arrays of shape (n_samples, n_channels), in microvolts."""
