"""The words and styles of the report's classes."""

NO_START = "the recording does not say when it began, so times count from its start"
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


def beat_style(label: str) -> str:
    """A model of the user's may have classes of its own, which share one colour."""
    return f"beat-{label if label in BEAT_NAMES else 'Q'}"


def in_order(labels: set[str]) -> list[str]:
    return [label for label in BEAT_NAMES if label in labels] + sorted(labels - BEAT_NAMES.keys())
