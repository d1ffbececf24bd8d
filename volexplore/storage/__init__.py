"""The files of projects and recipes: their container, their parts, and their older versions."""
