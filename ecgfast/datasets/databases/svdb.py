"""The MIT-BIH Supraventricular Arrhythmia Database (Greenwald, PhysioNet): two leads, with labelled beats."""

from ecgfast.datasets._database import Database

DATABASE = Database(
    title="MIT-BIH Supraventricular Arrhythmia Database",
    project="svdb/1.0.0",
    wanted=r"\d+\.(hea|dat|atr)",
    unzipped="mit-bih-supraventricular-arrhythmia-database-*",
    marker="8[0-9][0-9].atr",
)

# The beat model learns from these 52. The other 26 are a test for anyone.
TRAINING_RECORDS = (
    "800", "802", "804", "805", "807", "809", "810", "812", "822", "824", "825", "826", "827",
    "829", "841", "842", "844", "845", "846", "848", "850", "851", "852", "854", "855", "857",
    "858", "859", "860", "862", "863", "864", "865", "867", "868", "869", "870", "874", "875",
    "877", "878", "879", "881", "882", "884", "885", "887", "888", "889", "890", "892", "894",
)  # fmt: skip
