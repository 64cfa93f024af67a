"""A trainer for each classifier that learns from lives."""
