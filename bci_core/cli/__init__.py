"""The graz-bci command: one module for each verb."""
