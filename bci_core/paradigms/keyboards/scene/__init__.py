"""The screens of the keyboards: text at the top, selection in the middle, feedback below."""
