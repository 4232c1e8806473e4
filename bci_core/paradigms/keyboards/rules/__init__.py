"""The rules of the four keyboards, as plain state machines that write on a `Page`."""
