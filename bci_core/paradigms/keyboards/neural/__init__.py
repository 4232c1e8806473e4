"""The optional neural language model: its files, its network, and its guesses by character."""
