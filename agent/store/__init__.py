"""One SQLite file that holds each asset's state and history, and the queue for the broker."""
