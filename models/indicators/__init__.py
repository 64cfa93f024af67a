"""Features in, health out."""
