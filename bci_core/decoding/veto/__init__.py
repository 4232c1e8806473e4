"""The veto, which voids a selection on an error potential."""
