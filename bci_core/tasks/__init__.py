"""The rules of each task, as plain state machines."""
