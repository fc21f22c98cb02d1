"""The kinds of input, each declared once for the one loader."""
