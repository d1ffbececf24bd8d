"""The state that all views share, its edits, undo, project files and recipes."""
