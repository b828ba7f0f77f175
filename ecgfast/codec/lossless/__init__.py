"""Predictive coding, which keeps a series of integers exactly."""
