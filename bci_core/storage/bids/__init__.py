"""Exporting a study as BIDS-EEG."""
