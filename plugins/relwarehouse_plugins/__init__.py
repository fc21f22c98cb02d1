"""The built-in analyzers. They use only what any other plugin may."""
