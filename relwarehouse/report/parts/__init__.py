"""The parts that any page of results is built from: findings, tables and charts, with their template macros."""
