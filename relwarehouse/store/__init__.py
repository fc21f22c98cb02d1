"""The warehouse file: opening, migrating, assembling the SQL steps, and recording runs."""
