"""A trainer for each forecaster that learns from lives."""
