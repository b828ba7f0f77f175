"""The .ecgz file around the blocks: its frame, and reading it whole, damaged or as it arrives."""
