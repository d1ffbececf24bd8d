"""What the mouse does in the views. A new file here with a `Tool` that has a title is a new tool."""
