"""A trainer for each indicator that learns from lives."""
