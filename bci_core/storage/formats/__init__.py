"""One reader for each family of recordings: `read(path) -> Recording`.

A reader keeps the file's own names for channels and events, and leaves a channel's type ""
where the file does not say. `storage.recordings` then brings them all to our conventions.
"""
