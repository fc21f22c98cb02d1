"""The warehouse file: opening and upgrading it, assembling the SQL steps, and keeping runs and their results."""
