"""The experimenter's live window."""
