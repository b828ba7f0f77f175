"""The Creighton University Ventricular Tachyarrhythmia Database (Nolle et al. 1986, PhysioNet)."""

from ecgfast.datasets._database import Database

DATABASE = Database(
    title="Creighton University Ventricular Tachyarrhythmia Database",
    project="cudb/1.0.0",
    wanted=r"cu\d+\.(hea|dat|atr)",
    unzipped="cu-ventricular-tachyarrhythmia-database-*",
    marker="cu[0-3][0-9].atr",
)

# The shipped event model trains on these. The other 11 are a test set for anyone.
TRAINING_RECORDS = (
    "cu01", "cu02", "cu04", "cu05", "cu07", "cu08", "cu10", "cu11", "cu13", "cu14", "cu16", "cu17",
    "cu19", "cu20", "cu22", "cu23", "cu25", "cu26", "cu28", "cu29", "cu31", "cu32", "cu34", "cu35",
)  # fmt: skip
