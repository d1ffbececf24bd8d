"""What the mouse does in the views: one class for each tool."""
