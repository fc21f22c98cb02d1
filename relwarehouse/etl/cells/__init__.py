"""Settles the format of a column from all its values, and reads them."""
