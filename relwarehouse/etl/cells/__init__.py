"""Reads the texts of a column as dates, numbers or words. The column's format is inferred from all its values."""
