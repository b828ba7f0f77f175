from ecgfast._core.svm.smo import WorkingSet

class Newton:
    def __init__(self, working: WorkingSet) -> None: ...
