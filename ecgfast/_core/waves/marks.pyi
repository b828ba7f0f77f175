COLUMNS: dict[str, int]
NO_MARK: int
POSITION_BINS: int
POSITION_STRIDE: int
STEPS_A_BIN: float
