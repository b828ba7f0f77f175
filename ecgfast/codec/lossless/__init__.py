"""Predictive coding of integers, and the steps between them and the samples."""
