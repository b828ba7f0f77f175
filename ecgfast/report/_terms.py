"""The words and styles of the report's classes."""

NO_START = "the recording does not say when it began, so times count from its start"
NOT_FOR_ANIMALS = "not judged in an animal"
BEAT_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unknown",
}
RHYTHM_NAMES = {
    "normal": "Normal",
    "af": "Atrial fibrillation",
    "other": "Other rhythm",
    "noisy": "Too noisy",
}
EVENT_NAMES = {
    "vf": "Ventricular fibrillation or flutter",
    "vt": "Ventricular tachycardia",
    "pause": "Pause",
    "af": "Atrial fibrillation",
    "svt": "Supraventricular tachycardia",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "couplet": "Ventricular couplet",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
}
MEASURE_NAMES = {
    "mean_nn_ms": ("Mean NN", "ms"),
    "sdnn_ms": ("SDNN", "ms"),
    "sdann_ms": ("SDANN", "ms"),
    "sdnn_index_ms": ("SDNN index", "ms"),
    "rmssd_ms": ("RMSSD", "ms"),
    "pnn50": ("pNN50", "%"),
    "triangular_index": ("Triangular index", ""),
    "vlf_ms2": ("VLF", "ms²"),
    "lf_ms2": ("LF", "ms²"),
    "hf_ms2": ("HF", "ms²"),
    "lf_hf": ("LF/HF", ""),
    "sd1_ms": ("SD1", "ms"),
    "sd2_ms": ("SD2", "ms"),
    "sample_entropy": ("Sample entropy", ""),
    "dfa_alpha1": ("DFA α1", ""),
    "dfa_alpha2": ("DFA α2", ""),
}


def beat_style(label: str) -> str:
    """A model of the user's may have classes of its own, which share one colour. Animals have none."""
    return f"beat-{label if label in BEAT_NAMES else 'Q' if label else 'N'}"


def in_order(labels: set[str]) -> list[str]:
    return [label for label in BEAT_NAMES if label in labels] + sorted(labels - BEAT_NAMES.keys())
