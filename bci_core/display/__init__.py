"""The window, the frame clock and everything that is drawn."""
