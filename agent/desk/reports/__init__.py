"""The HTML pages of the commands. Each is one file that works offline."""
