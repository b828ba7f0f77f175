"""DICOM, aECG, MUSE, Philips and ISHNE, from files made here and from public samples."""

import struct
import sys
import zlib
from base64 import b64encode
from contextlib import suppress
from datetime import datetime

import numpy as np
import pydicom
import pytest
import sierraecg
from made_files import COUNTS, FS, LEADS, PATIENT, everything_said, save
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast

NAMES = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
EIGHT = (0, 1, 6, 7, 8, 9, 10, 11)
START = datetime(2021, 3, 4, 10, 20, 30)
ONE, TWO = LEADS.T[:2]
TWELVE = np.column_stack([ONE, TWO, TWO - ONE, -(ONE + TWO) / 2, ONE - TWO / 2, TWO - ONE / 2, LEADS[:, 6:]])


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


def dicom(path, syntax=pydicom.uid.ExplicitVRLittleEndian):
    def group(samples, originality):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=f"2:{code}", CodeMeaning="Ableitung")],
                ChannelSensitivity=10,
                ChannelSensitivityCorrectionFactor=0.5,
                ChannelBaseline=-50,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code in range(1, 9)
        ]
        return item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=8,
            NumberOfWaveformSamples=len(samples),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(samples[:, EIGHT] + 10)
            .astype("<i2" if syntax.is_little_endian else ">i2")
            .tobytes(),
        )

    dataset = item(
        SOPClassUID=pydicom.uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        PatientName=PATIENT,
        AcquisitionDateTime="20210304102030",
        WaveformSequence=[group(COUNTS[:300], "DERIVED"), group(COUNTS, "ORIGINAL")],
    )
    dataset.file_meta = pydicom.dataset.FileMetaDataset(item(TransferSyntaxUID=syntax))
    dataset.save_as(path, enforce_file_format=True)
    return path


def sequence_set(head, leads, span=slice(None)):
    clock = (
        f'<code code="TIME_ABSOLUTE"/><value><head value="{head}"/><increment value="4" unit="ms"/></value>'
    )
    sequences = [clock] + [
        f'<code code="MDC_ECG_LEAD_{NAMES[lead].upper()}"/><value><origin value="0.05" unit="mV"/>'
        f'<scale value="5" unit="uV"/><digits>{" ".join(map(str, COUNTS[span, lead] - 10))}</digits></value>'
        for lead in leads
    ]
    inner = "".join(f"<component><sequence>{sequence}</sequence></component>" for sequence in sequences)
    return f"<component><sequenceSet>{inner}</sequenceSet></component>"


def aecg(path, sets=None):
    beat = sequence_set("20210304102030", EIGHT, slice(300))
    beat = f"<derivation><derivedSeries>{beat}</derivedSeries></derivation>"
    series = f'<series><code code="RHYTHM"/>{beat}{sets or sequence_set("20210304102030", EIGHT)}</series>'
    body = f"<name>{PATIENT}</name><component>{series}</component>"
    return save(path, ["<!-- made -->", f'<AnnotatedECG xmlns="urn:hl7-org:v3">{body}</AnnotatedECG>'])


def muse(path):
    def waveform(kind, samples):
        leads = "".join(
            f"<LeadData><LeadID>{NAMES[lead]}</LeadID><LeadAmplitudeUnitsPerBit>5,00</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadDataCRC32>{zlib.crc32(data)}</LeadDataCRC32>"
            f"<WaveFormData>{b64encode(data).decode()}</WaveFormData></LeadData>"
            for lead, data in ((lead, samples[:, lead].tobytes()) for lead in EIGHT)
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    lines = [
        '<?xml version="1.0" encoding="Shift_JIS"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>',
        f"<PatientLastName>{PATIENT} 山田</PatientLastName><TestDemographics>",
        "<AcquisitionTime>10:20:30</AcquisitionTime><AcquisitionDate>03-04-2021</AcquisitionDate>",
        f"</TestDemographics>{waveform('Median', COUNTS[:300])}{waveform('Rhythm', COUNTS)}</RestingECG>",
    ]
    return save(path, lines, "cp932")


def philips(path):
    """Version 1.03, not packed."""
    lines = [
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="http://www3.medical.philips.com">',
        f'<name>{PATIENT}</name><dataacquisition date="2021-03-04" time="10:20:30"><signalcharacteristics>',
        "<samplingrate>250</samplingrate><signalresolution>2.5</signalresolution>",
        "<acquisitiontype>STD-12</acquisitiontype><numberchannelsvalid>12</numberchannelsvalid>",
        '</signalcharacteristics></dataacquisition><parsedwaveforms dataencoding="Base64" ',
        'compressflag="False" durationperchannel="8000">',
        b64encode(np.rint(TWELVE.T * 400).astype("<i2").tobytes()).decode(),
        "</parsedwaveforms></restingecgdata>",
    ]
    return save(path, lines, "utf-16")


def ishne(path):
    header = struct.pack(
        "<8sH4ih40s40s20s2h", b"ISHNE1.0", 0, 6, len(COUNTS), 522, 528, 1, b"Jo", PATIENT.encode(), b"7", 1, 1
    )
    header += struct.pack("<13h", 1, 1, 1950, 4, 3, 2021, 5, 3, 2021, 10, 20, 30, 8)
    header += struct.pack("<36h", *(5 + lead for lead in EIGHT), *[-9] * 16, *[5000] * 8, *[-9] * 4)
    header += struct.pack("<h40sh", 0, b"", FS)
    path.write_bytes(header.ljust(528, b"\0") + COUNTS[:, EIGHT].tobytes())
    return path


MAKERS = [dicom, aecg, muse, philips, ishne]


@pytest.mark.parametrize("make", MAKERS)
def test_twelve_leads_a_start_and_no_patient(tmp_path, make):
    record = ecgfast.read(path := make(tmp_path / "r.bin"), extras=True)
    assert (record.fs, record.leads, record.start_time) == (FS, NAMES, START)
    assert_allclose(record.signal, TWELVE, atol=1e-9)
    assert_allclose(ecgfast.read(path, channels=["aVL"]).lead(0), TWELVE[:, 4], atol=1e-9)
    assert PATIENT not in everything_said(record) and "damaged" not in str(record.notes)
    assert ecgfast.io.find_records(tmp_path) == [path]


@pytest.mark.parametrize(
    "syntax", ["ImplicitVRLittleEndian", "ExplicitVRBigEndian", "DeflatedExplicitVRLittleEndian"]
)
def test_dicom_transfer_syntaxes(tmp_path, syntax):
    assert_allclose(
        ecgfast.read(dicom(tmp_path / "r", getattr(pydicom.uid, syntax))).signal, TWELVE, atol=1e-9
    )


def test_aecg_leads_that_follow_one_another_keep_their_times(tmp_path):
    sets = sequence_set("20210304102030", [0], slice(625)) + sequence_set(
        "20210304102032.500", [6], slice(625, 1250)
    )
    expected = LEADS[:1250, [0, 6]]
    expected[625:, 0] = expected[:625, 1] = np.nan
    assert_allclose(ecgfast.read(aecg(tmp_path / "r.xml", sets)).signal, expected, atol=1e-9)


@pytest.mark.parametrize("make", MAKERS)
def test_damage_raises_nothing_but_our_errors(tmp_path, make):
    sound, rng = make(tmp_path / "r").read_bytes(), np.random.default_rng(0)
    refused = 0
    for _ in range(12):
        data = bytearray(sound[: rng.integers(1, len(sound))] if rng.random() < 0.3 else sound)
        for place in rng.integers(0, min(len(data), 900), 2):
            data[place] = rng.choice(list(b"09-.e \0\xff"))
        (tmp_path / "r").write_bytes(data)
        refused += 1
        with suppress(ecgfast.EcgfastError):
            refused -= ecgfast.read(tmp_path / "r").signal.ndim == 2
    assert refused or make is ishne


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            b'<!DOCTYPE RestingECG [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><RestingECG>&b;</RestingECG>',
            "entities",
        ),
        (b"<!-- note -->\n<CardiologyXML>\n" + b"1 2 3\n" * 900, "XML or HTML document of no known layout"),
        (b"<digits>\n" + b"1.5\n" * 900 + b"</digits>", "XML"),
        ("<ecg lead='I'>\n1.5\n2.5\n</ecg>".encode("utf-16"), "XML"),
        (bytes(range(16)) + b"SCPECG" + bytes(99), "SCP-ECG"),
        (b"ALIVE\0\0\0" + bytes(99), r"Kardia.*\.atc"),
    ],
    ids=range(6),
)
def test_what_is_not_read_is_named(tmp_path, content, message):
    (tmp_path / "r.csv").write_bytes(content)
    with pytest.raises(ecgfast.FormatError, match=message):
        ecgfast.read(tmp_path / "r.csv", fs=FS)


@pytest.mark.parametrize(("make", "module"), [(dicom, "pydicom"), (muse, "defusedxml.ElementTree")])
def test_a_missing_library_is_named(tmp_path, make, module, monkeypatch):
    path = make(tmp_path / "r")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ecgfast.FormatError, match=rf"needs {module.split('.')[0]}.*ecgfast\[formats\]"):
        ecgfast.read(path)


def test_public_samples(database):
    read = {path.name: ecgfast.read(path) for path in ecgfast.io.find_records(database("formats"))}
    assert {name: (record.fs, *record.signal.shape) for name, record in read.items()} == {
        "100m.mat": (360, 3600, 1),
        "aecg.xml": (500, 5000, 12),
        "biopac.acq": (2000, 35_954, 1),
        "dicom.dcm": (1000, 10_000, 12),
        "ishne.ecg": (1000, 95_573, 12),
        "muse.xml": (500, 5000, 12),
        "philips.xml": (500, 5500, 12),
        "sub-01_physio.tsv.gz": (496, 421_000, 1),
    }
    assert_allclose(
        read["dicom.dcm"].signal * 1000, pydicom.dcmread(database("formats") / "dicom.dcm").waveform_array(0)
    )
    theirs = sierraecg.read_file(str(database("formats") / "philips.xml"))
    assert_array_equal(read["philips.xml"].digital.T, [lead.samples for lead in theirs.leads])
    assert round(ecgfast.analyze(read["muse.xml"]).summary()["heart_rate"]["mean_bpm"]) == 48
    assert (read["ishne.ecg"].gain[0], read["100m.mat"].gain[0]) == (200, 200)
    assert not read["sub-01_physio.tsv.gz"].calibrated
