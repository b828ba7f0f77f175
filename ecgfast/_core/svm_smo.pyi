from ecgfast._core.svm_rows import KernelRows

class WorkingSet:
    def __init__(self, rows: KernelRows) -> None: ...
