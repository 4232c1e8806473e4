"""Reports on a run, a participant or a study."""
