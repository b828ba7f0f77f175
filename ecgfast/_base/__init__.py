"""What every package shares. Any of them may import these modules."""
