"""The running agent: a thread for each source, one for the broker, and the main loop."""
