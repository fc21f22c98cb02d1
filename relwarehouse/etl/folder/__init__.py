"""Loads a whole folder of exports, guided by the folder's relwarehouse.toml and by the names of its files."""
