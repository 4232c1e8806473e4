"""BIDS-EEG: reading a data set's files with their sidecars, and exporting a study."""
