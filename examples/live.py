"""Plays a generated ECG in packets, of which some are lost, and prints what is told as it is told."""

import numpy as np

import ecgfast

FS, PACKET = 250, 50
signal = ecgfast.datasets.synthetic_ecg(40, FS, ectopy=0.15).record.signal
live = ecgfast.LiveAnalysis(FS)


def show(update):
    for peak in update.peaks[update.labels == "V"]:
        print(f"ventricular beat at {peak / FS:.1f} s")
    for event in update.events:
        print(f"{event.kind} from {event.start / FS:.1f} s", "goes on" if event.stop is None else "is over")


for number, packet in enumerate(np.split(signal, len(signal) // PACKET)):
    is_lost = number % 70 == 69
    show(live.push(np.full(packet.shape, np.nan) if is_lost else packet))
show(live.flush())
