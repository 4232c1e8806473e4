"""Everything on disk: runs, recordings, tables and exports."""
