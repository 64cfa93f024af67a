"""Keeps what a fleet publishes, in SQLite or PostgreSQL."""
