"""Prints a recording's events, and its ectopic beats by the hour: holter.py [FILE]"""

import sys

import numpy as np

import ecgfast

if len(sys.argv) > 1:
    recording = ecgfast.io.open_record(sys.argv[1])
else:
    recording = ecgfast.datasets.synthetic_ecg(600, 250, heart_rate=55, ectopy=0.05, n_leads=2).record
result = ecgfast.analyze(recording, n_jobs=-1)

for event in result.events:
    print(f"{event.kind} from {event.start / result.fs:.0f} s to {event.stop / result.fs:.0f} s")
hours = result.peaks // (3600 * result.fs)
for hour in np.unique(hours):
    labels = result.labels[result.reliable & (hours == hour)]
    print(f"hour {hour:.0f}: {len(labels)} beats, {np.sum(labels == 'S')} S, {np.sum(labels == 'V')} V")
