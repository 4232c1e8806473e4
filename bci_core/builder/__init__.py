"""The PsychoPy plugin: components for Builder, and what their scripts run."""
