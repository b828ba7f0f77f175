from ecgfast._core.svm_smo import WorkingSet

class Newton:
    def __init__(self, working: WorkingSet) -> None: ...
