cpdef enum:  # Python sees these too
    SIZE_BINS = 4096  # sixteen to an octave: the first 12 bits of a float
    STRETCH = 128  # coefficients between two looks at the error so far
