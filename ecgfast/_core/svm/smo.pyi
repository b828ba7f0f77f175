from ecgfast._core.svm.rows import KernelRows

class WorkingSet:
    def __init__(self, rows: KernelRows) -> None: ...
