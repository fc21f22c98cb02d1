"""Code that several built-in analyzers share. It uses only the public API, as they do."""
