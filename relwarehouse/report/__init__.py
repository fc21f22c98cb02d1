"""Stored results as a summary in words, an HTML page or a workbook. It knows no analyzer by name."""
