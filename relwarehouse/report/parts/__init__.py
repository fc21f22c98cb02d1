"""The parts that a page is built from: findings, tables and charts."""
