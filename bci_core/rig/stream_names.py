"""Prints the names of the streams that could be EEG, one a line, for the dialog's list."""

import sys

import pylsl

from bci_core.streams.discovery import PRIVATE

if __name__ == "__main__":
    names = {
        stream.name()
        for stream in pylsl.resolve_streams(1.5)
        if stream.nominal_srate() > 0
        and stream.channel_format() != pylsl.cf_string
        and not stream.source_id().startswith(PRIVATE)
    }
    sys.stdout.buffer.write("\n".join(sorted(names)[:50]).encode(errors="replace")[:4000])
