"""Writes the stored results as an HTML page or an Excel workbook."""
