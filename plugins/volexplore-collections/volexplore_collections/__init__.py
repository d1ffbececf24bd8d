"""Organise pictures, build playlists and steer tables, on volexplore's public interface alone."""
