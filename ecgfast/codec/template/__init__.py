"""The compression paper's template method."""
