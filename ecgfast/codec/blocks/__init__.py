"""What a block holds: the choice of its coding, and the beat tracks that every coding may use."""
