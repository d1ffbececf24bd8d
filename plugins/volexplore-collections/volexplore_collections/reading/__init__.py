"""Folders and tables to a `Collection`."""
