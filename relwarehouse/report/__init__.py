"""Writes the stored results as an HTML page or an Excel workbook. No code here refers to a particular analyzer."""
