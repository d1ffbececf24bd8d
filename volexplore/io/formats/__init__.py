"""A file or a folder for each format. `io.catalogue` lists them."""
