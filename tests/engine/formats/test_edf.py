import numpy as np
import pytest

from eeg_analyzer import Sequence, read, step
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Gap
from tests.engine.formats.makers import Trace, counts, edf, timed, told

FULL_24 = (-8388608, 8388607)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.edf"


@pytest.mark.parametrize("width", [2, 3])
def test_extreme_integers_keep_their_sign(path, width):
    top = 2 ** (8 * width - 1)
    digital = [-top, -1, 0, 1, top - 1, 256]
    data = read(edf(path, [Trace("Cz", digital, "uV", (-top, top - 1), (-top, top - 1))], 2, width=width))
    assert data.read()[0].tolist() == digital
    assert (data.rate_hz, data.notices) == (3, ())


@pytest.fixture
def paused(path):
    """0 µV for 3 s, a pause of 7.5 s, then 500 µV for 3 s with a spike at 12 s."""
    digital = np.repeat([0, 5000], 300)
    digital[450] = 9000
    notes = {2: b"+2.9\x14late\x14\0", 4: b"+12\x14spike\x14\0"}
    return read(edf(path, [Trace("Cz", digital)], 6, variant="EDF+D", stamps=[0, 1, 2, 10.5, 11.5, 12.5], notes=notes))


def test_a_gap_is_marked_and_told_and_later_events_stay_aligned(paused):
    assert paused.gaps == (Gap(300, 7.5),)
    assert told(paused, "1 gap", "7.5 s")
    assert timed(paused.events) == [("late", 2.9), ("spike", 12)]
    assert paused.sample_at(12) == paused.read()[0].argmax()


def test_no_filter_or_epoch_crosses_a_gap(paused):
    filtered = Sequence.of(step("filter", high_hz=10, taps=51)).run(paused)
    assert filtered.read()[0, 298:302] == pytest.approx([0, 0, 500, 500], abs=0.5)
    epochs = Sequence.of(step("epoch", event=["late", "spike"], start_s=-0.2, stop_s=0.3)).run(paused)
    assert epochs.labels == ["spike"]
    assert epochs.read()[0, 0].argmax() == 20


def test_gaps_are_found_in_a_file_that_calls_itself_continuous(path):
    assert read(edf(path, [Trace("Cz", counts(30))], 3, stamps=[0, 1, 5])).gaps == (Gap(20, 3),)


def test_rounded_record_times_are_no_gaps(path):
    stamps = np.round(np.arange(50) * 0.0625, 3)
    data = read(edf(path, [Trace("Cz", counts(50 * 128))], 50, record_s=0.0625, variant="EDF+D", stamps=stamps))
    assert (data.gaps, data.notices) == ((), ())


def test_records_that_overlap_are_refused_or_told(path):
    with pytest.raises(FileError, match="Record 3 begins before"):
        read(edf(path, [Trace("Cz", counts(30))], 3, variant="EDF+D", stamps=[0, 4, 2]))
    assert told(read(edf(path, [Trace("Cz", counts(30))], 3, stamps=[0, 0, 0])), "Record 2", "continuous")


def test_events_count_from_the_first_sample_when_it_starts_within_a_second(path):
    notes = {0: b"+0.75\x150.5\x14a\x14b\x14\0-1\x14before\x14\0"}
    data = read(edf(path, [Trace("Cz", counts(20))], 2, stamps=[0.25, 1.25], notes=notes))
    assert timed(data.events) == [("a", 0.5), ("b", 0.5)]
    assert told(data, "outside", "before")
    assert data.events[1].duration_s == 0.5


def test_an_annotation_in_the_time_stamp_itself_is_kept_and_a_damaged_one_is_told(path):
    edf(path, [Trace("Cz", counts(20))], 2, notes={0: b"\0" * 9, 1: b"1.5\x14lost\x14\0"})
    path.write_bytes(path.read_bytes().replace(b"+0\x14\x14\0\0\0\0", b"+0\x14\x14Go\x14\0"))
    data = read(path)
    assert timed(data.events) == [("Go", 0)]
    assert told(data, "1 annotations are damaged")


def test_a_missing_nul_after_the_time_stamp_and_a_label_like_a_time(path):
    edf(path, [Trace("Cz", counts(20))], 2, notes={0: b"+0.5\x14a\x14\0", 1: b"\0" * 9})
    content = path.read_bytes().replace(b"\0+0.5\x14a\x14", b"+0.5\x14a\x14\0")
    path.write_bytes(content.replace(b"+1\x14\x14\0\0\0", b"+1\x14\x14+5\x14"))
    assert timed(read(path).events) == [("a", 0.5), ("+5", 1)]


@pytest.mark.parametrize(
    ("claimed", "cut", "records", "words"),
    [(-1, 0, 5, "does not give the number"), (5, 7, 4, "cut short"), (-1, 7, 4, "4 whole"), (3, 0, 5, "longer")],
)
def test_the_whole_records_are_read_whatever_the_header_counts(path, claimed, cut, records, words):
    digital = counts(50)
    content = edf(path, [Trace("Cz", digital)], 5, claimed=claimed).read_bytes()
    path.write_bytes(content[: len(content) - cut])
    data = read(path)
    assert data.read()[0] == pytest.approx(digital[: records * 10] / 10)
    assert told(data, words)


@pytest.mark.parametrize("slow_hz", [100, 128, 199])
def test_a_slower_channel_has_no_seams_and_keeps_its_amplitude(path, slow_hz):
    def wave(rate_hz):
        return 200_000 + 100 * np.sin(2 * np.pi * 31.3 * np.arange(6 * rate_hz) / rate_hz)

    slow = Trace("Pz", np.rint((wave(slow_hz) - 200_000) * 100), physical=(199_700, 200_300), limits=(-30000, 30000))
    data = read(edf(path, [Trace("Cz", counts(1200)), slow], 6))
    assert (data.rate_hz, data.n_samples) == (200, 1200)
    assert np.abs(data.read(["Pz"])[0] - wave(200))[40:-40].max() < 0.05
    assert np.abs(data.read(["Pz"]) - 200_000).max() < 200
    assert told(data, "Resampled to 200 Hz", f"Pz ({slow_hz} Hz)")


def test_resampling_does_not_reach_across_a_gap(path):
    traces = [Trace("Cz", counts(400)), Trace("Pz", np.repeat([0, 1000], 100))]
    data = read(edf(path, traces, 4, variant="EDF+D", stamps=[0, 1, 5, 6]))
    assert data.read(["Pz"])[0] == pytest.approx(np.repeat([0, 100], 200), abs=1e-9)


def test_a_slow_trigger_channel_loses_and_invents_no_code(path):
    codes = np.zeros(60)
    codes[[3, 29, 31, 59]] = [1, 200, 7, 9]
    data = read(edf(path, [Trace("Cz", counts(200)), Trace("Trigger", codes, "", (-32768, 32767))], 2))
    assert [event.label for event in data.events] == ["1", "200", "7", "9"]
    assert [event.time_s for event in data.events] == pytest.approx(np.array([3, 29, 31, 59]) / 30, abs=0.01)
    assert set(data.read(["Trigger"])[0]) == {0, 1, 200, 7, 9}


def test_latin_1_in_headers_and_annotations(path):
    trace = Trace("Schläfe".encode("latin-1"), [10, 20], b"\xb5V")
    notes = {0: "+0\x14Augen öffnen\x14\0".encode("latin-1") + "+0.5\x14Öffnen\x14\0".encode()}
    data = read(edf(path, [trace], 1, notes=notes))
    assert (data.channel_names, data.channels[0].unit, data.notices) == (("Schläfe",), "µV", ())
    assert [event.label for event in data.events] == ["Augen öffnen", "Öffnen"]


def test_each_channel_has_its_own_unit_and_a_missing_one_is_told(path):
    edf(path, [Trace(f"E{n}", [10], unit) for n, unit in enumerate(["uV", "mV", "V", "nV", ""])], 1)
    assert read(path).read()[:, 0] == pytest.approx([1, 1e3, 1e6, 1e-3, 1])
    assert told(read(path), "no unit for E4")
    assert read(path, unit="mV").read()[:, 0] == pytest.approx([1, 1e3, 1e6, 1e-3, 1e3])


def test_an_inverted_range_flips_the_sign(path):
    traces = [Trace("C3", [50], "uV", (100, -100), (-1000, 1000)), Trace("C4", [50], "uV", (-100, 100), (1000, -1000))]
    data = read(edf(path, traces, 1))
    assert data.read()[:, 0] == pytest.approx([-5, -5])
    assert told(data, "C3 and C4", "inverted")


@pytest.mark.parametrize("ranges", [((5, 5), (-10, 10)), ((-5, 5), (0, 0)), (("", "x"), (-10, 10))])
def test_counts_without_a_calibration_are_never_taken_for_microvolts(path, ranges):
    data = read(edf(path, [Trace("Cz", [7], "mV", *ranges)], 1))
    assert (data.channels[0].kind, data.channels[0].unit, data.read()[0, 0]) == ("other", "counts", 7)
    assert told(data, "Cz", "zero or unreadable")


def test_repeated_and_decorated_labels(path):
    data = read(edf(path, [Trace(label, [n]) for n, label in enumerate(["Fc5.", "EEG Fp1-REF", "T3", "T3"])], 1))
    assert data.channel_names[2:] == ("T3", "T3 (2)")
    assert data.read(["FC5", "fp1", "T3", "T3 (2)"])[:, 0] == pytest.approx([0, 0.1, 0.2, 0.3])
    assert told(data, "Repeated")


def test_biosemi_status_is_raw_integers_under_a_mask(path):
    codes = np.array([0, 0, 16, 17, 17, 0, 0x0102, 0x0102, 0, 0])
    status = codes | np.where(np.arange(10) < 8, 0x9C0000, 0x1D0000)
    edf(path, [Trace("Status", status, "uV", (-262144, 262143), FULL_24)], 1, width=3)
    assert read(path).read()[0].tolist() == codes.tolist()
    assert timed(read(path).events) == [("17", 0.2), ("258", 0.6)]
    assert timed(read(path, trigger_mask=0xFF).events) == [("17", 0.2), ("2", 0.6)]
    assert read(path, trigger_mask=0xFFFFFF).read()[0].tolist() == status.tolist()


def test_scaled_trigger_codes_come_back_whole(path):
    digital = np.floor(np.array([0, 5, 0, 200]) / 255 * 65535) - 32768
    assert timed(read(edf(path, [Trace("Trigger", digital, "", (0, 255))], 1)).events) == [("5", 0.25), ("200", 0.75)]


def test_any_channel_can_be_named_as_the_event_channel(path):
    edf(path, [Trace("DC01", [0, 30, 0, 0], "")], 1)
    assert not read(path).events
    assert timed(read(path, event_column="dc01").events) == [("3", 0.25)]


def test_a_200_millivolt_offset_costs_no_resolution_and_makes_no_edge_swing(path):
    digital = 6_400_000 + np.arange(2000) % 2
    data = read(edf(path, [Trace("Cz", digital, "uV", (-262144, 262144), (-8388608, 8388608))], 10, width=3))
    assert data.read()[0, :2].tolist() == [200_000, 200_000.03125]
    assert np.abs(Sequence.of(step("filter", low_hz=1, high_hz=40)).run(data).read()).max() < 0.1


def test_a_window_of_one_huge_record_reads_only_that_window(path, monkeypatch):
    digital = counts(2, 400_000)
    data = read(edf(path, [Trace("C3", digital[0]), Trace("C4", digital[1])], 1, record_s=400))
    source, sizes = data.source.source, []
    gather = source.gather
    monkeypatch.setattr(source, "gather", lambda offsets, size: sizes.append(size) or gather(offsets, size))
    assert data.read(None, 1000, 1100) == pytest.approx(digital[:, 1000:1100] / 10)
    assert sizes == [200, 200]


@pytest.mark.parametrize(
    ("at", "text", "words"),
    [
        (252, b"9999", "limit is 4,096"),
        (252, b"0   ", "number of signals"),
        (244, b"0       ", "no duration"),
        (184, b"768     ", "its size"),
        (256 + 216, b"99999999", "ends before its first record"),
        (256 + 216, b"many    ", "samples per record of Cz"),
    ],
)
def test_an_impossible_header_is_refused_by_its_cause(path, at, text, words):
    content = edf(path, [Trace("Cz", counts(10))], 1).read_bytes()
    path.write_bytes(content[:at] + text + content[at + len(text) :])
    with pytest.raises(FileError, match=words) as refusal:
        read(path)
    assert refusal.value.file == str(path)


def test_the_resample_step_loses_no_one_sample_trigger(path):
    status = np.zeros(2048)
    status[[101, 1003, 2001]] = [1, 2, 3]
    data = read(edf(path, [Trace("Cz", counts(2048)), Trace("Status", status, "", FULL_24, FULL_24)], 1, width=3))
    slower = Sequence.of(step("resample", rate_hz=128)).run(data)
    assert [event.label for event in slower.events] == ["1", "2", "3"]
    assert set(slower.read(["Status"])[0]) == {0, 1, 2, 3}
