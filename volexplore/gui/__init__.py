"""The window. Its widgets show state and send intents; the layers above do the computing."""
