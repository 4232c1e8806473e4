"""Measures, figures and page parts that several paradigms share."""
