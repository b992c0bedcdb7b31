"""One file per command: options in, text out."""
