"""Measures, figures and reports."""
