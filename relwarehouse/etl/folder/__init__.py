"""Loads a whole folder of exports, as its relwarehouse.toml and its file names say."""
