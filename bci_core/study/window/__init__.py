"""The study window, which takes an experimenter through the day."""
