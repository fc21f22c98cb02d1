"""Code that several built-in analyzers share. Like the analyzers, it uses only the public API."""
