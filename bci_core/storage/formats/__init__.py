"""One reader for each family of recordings: `read(path) -> Contents`.

A reader passes on what the file says, in the file's own words and units. `storage.conventions`
then applies the rules that all formats share.
"""
