import numpy as np
import pytest
from codec.examples import ecg, same_bits
from scipy.signal import lfilter

from ecgfast import InputError, Record, compress, decompress
from ecgfast.codec import TemplateBank, WhiteningFilter, smooth, unsmooth
from ecgfast.codec.series._from_samples import exact_series
from ecgfast.codec.template._bank import _best_points
from ecgfast.codec.template._method import Stages, find_waves
from ecgfast.datasets import synthetic_ecg

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("k", "tau"), [(1, 1), (2, 14), (8, 3), (4, 400)])
def test_smoothing_is_equation_16_and_has_an_inverse(k, tau):
    x = ecg(5, leads=1).digital[:, 0]
    feedback = np.zeros((k - 1) * tau + 1)
    feedback[::tau], feedback[0] = -1, k
    np.testing.assert_allclose(smooth(x / 1, k, tau), lfilter([1], feedback, x), atol=1e-9)
    np.testing.assert_allclose(unsmooth(smooth(x / 1, k, tau), k, tau), x, atol=1e-9)
    assert np.abs(unsmooth(smooth(x, k, tau), k, tau) - x).max() <= k / 2


def test_the_bank_tells_ventricular_beats_apart_and_learns_their_shape():
    made = synthetic_ecg(120, 360, ectopy=0.2, noise=0.004)
    waves = made.record.lead(0)[made.peaks[:, np.newaxis] + np.arange(-25, 33)]
    waves[-9:] = np.sin(np.arange(58) / 3)  # in no textbook
    bank = TemplateBank("qrs")
    labels = np.concatenate([bank.add(waves[:50]), bank.add(waves[50:])])
    ventricular = made.labels[:-9] == "V"
    assert not set(labels[:-9][ventricular]) & set(labels[:-9][~ventricular])
    assert labels[0] < bank.n_general <= labels[-1] and bank.counts[labels[-1]] == 9
    np.testing.assert_allclose(bank.templates[labels[-1]], waves[-1])
    assert np.count_nonzero(bank.counts) <= 5 and bank.counts.sum() == len(waves)


def test_the_eight_points_are_the_corners_of_a_polyline():
    corners = [0, 7, 12, 20, 23, 31, 44, 49]
    wave = np.interp(np.arange(50), corners, [0, 1, -3, 9, -4, 0, 2, 0])
    assert _best_points(wave[np.newaxis]).tolist() == corners


def test_the_whitening_filter_whitens_and_the_matched_filter_finds_its_template():
    rng = np.random.default_rng(0)
    x = lfilter([1], np.convolve([1, -1], [1, -0.9]), rng.normal(size=3000))
    whitening = WhiteningFilter(x[:2000], order=2)
    errors = whitening.whiten(x)[2000:]
    assert errors.std() < 1.2
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.25
    assert np.argmax(whitening.match(x, x[2400:2500])) == 2400


@pytest.mark.parametrize(
    "call",
    [
        lambda: smooth([1, 2], 3, 1),
        lambda: unsmooth([1, 2], 2, 0),
        lambda: smooth([1, np.nan], 2, 1),
        lambda: TemplateBank("u"),
        lambda: TemplateBank(codebook=None),
        lambda: WhiteningFilter(np.zeros(99)).adapt(np.zeros(99), rate=2),
        lambda: WhiteningFilter(np.zeros(99)).adapt(np.zeros(99), generations=-1),
        lambda: TemplateBank().add(np.zeros((3, 7))),
        lambda: TemplateBank().add(np.full((3, 9), np.nan)),
        lambda: WhiteningFilter(np.zeros(5)),
        lambda: WhiteningFilter(np.zeros(99)).match(np.zeros(5), np.zeros(6)),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(
    "record",
    [ecg(20, 250), ecg(20, 50, heart_rate=250), ecg(1), Record(np.zeros(999), 100), Record(np.arange(99), 1),
     Record(np.random.default_rng(0).integers(-99, 99, 999), 100)],
)  # fmt: skip
def test_the_template_method_is_lossless_on_any_record(record):
    assert same_bits(decompress(compress(record, method="template")), record)


def test_lms_and_the_search_follow_a_change_of_the_process():
    rng = np.random.default_rng(0)
    early, late = (
        lfilter([1], np.convolve([1, -1], [1, pole]), rng.normal(size=6000)) for pole in (-0.8, 0.8)
    )
    assert WhiteningFilter(early, order=2).whiten(late[4000:]).std() > 2
    for generations in 0, 2:
        first, again = (
            WhiteningFilter(early, order=2).adapt(late[:4000], generations=generations) for _ in "12"
        )
        assert first.whiten(late[4000:]).std() < 1.25  # the innovations have 1
        assert np.array_equal(first.whiten(late), again.whiten(late))
    assert np.isfinite(WhiteningFilter(np.zeros(99)).adapt(np.zeros(99), generations=1).whiten(early)).all()
    assert WhiteningFilter(early).adapt(late, rate=1).whiten(late).std() < 3


def test_the_template_method_lays_nothing_in_an_irregular_stretch():
    digital = ecg(60, 250, leads=1).digital[:, 0].copy()
    digital[5000:10_000] = lfilter([1], [1, -1.6, 0.7], np.random.default_rng(0).normal(0, 25, 5000))
    starts = [
        np.concatenate(
            [group.starts // 4 for group in find_waves([exact_series(digital)], 250, Stages(irregular=used))]
        )
        for used in (False, True)
    ]
    assert [np.any((each > 5600) & (each < 9400)) for each in starts] == [True, False]


def test_a_codebook_is_learnt_and_used(database, run_cli, tmp_path):
    database("ludb"), database("svdb")
    assert run_cli("train", "codebook", "--quick", "-o", tmp_path / "mine.npz").code == 0
    wave = np.exp(-np.square(np.arange(-25, 33) / 4))
    for codebook in tmp_path / "mine.npz", "learnt":
        bank = TemplateBank("qrs", codebook=codebook)
        assert bank.add([wave, -wave]).max() < bank.n_general
