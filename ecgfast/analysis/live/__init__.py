"""Analysis of a signal as it arrives."""
