"""The HTML report: its content, and that its drawings are to scale."""

import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import ecgfast
from ecgfast import Record
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import open_record, write
from ecgfast.report import write_report


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.markup, self.elements, self.words, self.open = markup, [], [], []
        self.feed(markup)
        assert not self.open

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self.open += [tag] * (tag != "meta")

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.words.append(data.strip())

    def styled(self, style):
        return [
            found for _, found in self.elements if set(style.split()) <= set(found.get("class", "").split())
        ]


@pytest.fixture
def report(tmp_path):
    def page(record, analysis=None):
        write_report(analysis or ecgfast.analyze(record), record, tmp_path / "report.html")
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return page


def points(path):
    numbers = re.findall(r"-?[\d.]+(?:e-?\d+)?", path["d"])
    return np.cumsum(np.array(numbers, float).reshape(-1, 2), axis=0)


@pytest.mark.parametrize("fs", [250, 5000])
def test_a_strip_is_25_mm_a_second_and_10_mm_a_millivolt(report, fs):
    made = synthetic_ecg(10, fs, noise=0)
    page, x = report(made.record), made.record.lead(0)
    across, down = points(page.styled("trace")[-1]).T
    assert np.ptp(across) == pytest.approx(250, abs=0.2)
    assert np.ptp(down) == pytest.approx(10 * np.ptp(x), abs=0.02)
    labels = np.array([float(label["x"]) for label in page.styled("label")])
    assert labels - across[0] == pytest.approx(25 * made.peaks / fs, abs=0.3)
    for wave in ("p", "qrs", "t"):
        assert len(page.styled(f"halo wave-{wave}")) >= len(made.peaks) - 1


def test_twelve_leads_come_in_the_standard_layout(report):
    page = report(synthetic_ecg(10, 500, n_leads=12).record)
    first = page.words.index("I")
    assert " ".join(page.words[first : first + 12]) == "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6"


def test_a_short_recording_is_shown_whole(report):
    made = synthetic_ecg(30, 512)
    page = report(made.record)
    assert (len(page.styled("strip")), len(page.styled("label"))) == (3, len(made.peaks))


def test_a_long_recording_has_every_part_and_strips_that_its_pins_lead_to(report, tmp_path):
    signal = synthetic_ecg(4800, 100, ectopy=0.05, n_leads=2).record.signal
    signal[200_000:206_000] = np.nan
    source = open_record(write(Record(signal, 100), tmp_path / "long")[0])
    page = report(source, analysis := ecgfast.analyze(source))
    expected = {
        "Over time",
        "Poincaré plot",
        "Beat templates",
        "Typical",
        "Longest poor signal, 60 s",
        "V beats",
    }
    assert expected | {f"{len(analysis.peaks):,}", f"{analysis.heart_rate.mean_bpm:.0f}"} <= set(page.words)
    assert not any(words.startswith("Longest interval") for words in page.words)  # a gap is no pause
    strips = {f"#{strip['id']}" for strip in page.styled("strip") if "id" in strip}
    assert {pin["href"] for pin in page.styled("pin")} == strips
    assert len(page.markup) < 1e6


def test_the_page_stands_alone_and_text_stays_text(report):
    odd = '"><b x=1>{0}&'
    record = Record(
        synthetic_ecg(70, 200, n_leads=2).record.signal, 200, [odd, odd * 2], name=odd, notes=[odd]
    )
    analysis = ecgfast.analyze(record)
    beats = replace(analysis.beats, labels=np.full(len(analysis.peaks), odd))
    page = report(record, replace(analysis, beats=beats))
    assert odd in page.words
    assert "<b x" not in page.markup
    assert not re.search(r"<script|<link|<img|src=|https?:|url\((?!#)|href=\"(?!#)", page.markup)


ECG = synthetic_ecg(80, 100).record.signal
AWKWARD = {
    "one sample": ECG[:1],
    "one beat": ECG[:80],
    "two beats": ECG[:170],
    "flat": np.zeros(8000),
    "missing": np.full((1000, 2), np.nan),
    "infinite": np.where(np.arange(8000)[:, np.newaxis] % 900 < 30, np.inf, ECG),
    "huge": ECG[:1000] * 1e6,
    "tiny": ECG[:1000] * 1e-6,
    "no gain": np.rint(ECG[:1000] * 200).astype(np.int16),
    "noise": np.random.default_rng(0).normal(size=8000),
    "many leads": np.tile(ECG[:2000], 40),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_recordings(report, name):
    page = report(Record(AWKWARD[name], 100))
    assert page.styled("ecg")
    assert not re.search(r"\b(nan|inf|None)\b", page.markup)


def test_the_source_must_be_the_analysed_one(report):
    with pytest.raises(ecgfast.InputError, match="not the recording"):
        report(Record(ECG[:900], 100), ecgfast.analyze(Record(ECG[:1000], 100)))
