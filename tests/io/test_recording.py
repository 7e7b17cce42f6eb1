"""From signals, or a library's Raw, to typed and scaled channels."""

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose, assert_array_equal

from mne_emgcoh._errors import InputError
from mne_emgcoh.io.core._channel_types import guess_kinds
from mne_emgcoh.io.core._recording import Recording, Signal, build_raw

RAMP = np.arange(1000.0)


def library_raw(types):
    info = mne.create_info(["C3", "TA", "aux"], 1000, types)
    info["subject_info"] = {"last_name": "Doe"}
    return mne.io.RawArray(np.tile(RAMP, (3, 1)), info)


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("TA,ch5,TIB.ANT. RT,Add mag,EMG toe extensor,Trapezius,Fascia,C3", "emg"),
        ("Fz1,GRF_left,FootSwitch,R heel,Trigger,KneeAngle,AccX,EMG 1 ACC X", "misc"),
        ("LHEE_x,Marker,sync,ECG,Sub Frame,COPx1,EMG sync", "misc"),
        ("Cz,C3,EEG 4", "eeg"),
    ],
)
def test_names_in_a_table(names, kind):
    names = names.split(",")
    assert guess_kinds(names, [None] * len(names), assume_emg=True) == [kind] * len(
        names
    )


def test_spare_inputs_are_not_emg():
    names, units = ["EMG1", "L Soleus", "Ch 7", "TA"], ["V", "V", "V", "N"]
    assert guess_kinds(names, units, assume_emg=False) == ["emg", "emg", "misc", "misc"]


def test_the_fastest_emg_sets_the_rate_and_is_untouched():
    def sine(sfreq):
        return np.sin(2 * np.pi * 40 * np.arange(sfreq) / sfreq)

    signals = [
        Signal("slow", sine(1259), 1259, unit="V", kind="emg"),
        Signal("fast", sine(2000), 2000, unit="V", kind="emg"),
        Signal("Fz1", np.repeat([0, 0.7], 2000), 4000, unit="kN", kind="force"),
    ]
    slow, fast, force = build_raw(Recording(signals)).get_data()
    assert_array_equal(fast, sine(2000))
    assert_allclose(slow[100:-100], fast[100:-100], atol=1e-3)
    assert_allclose([force.min(), force.max()], [0, 700])


def test_emg_and_unit_overrule_the_file():
    signals = [Signal(n, RAMP, 1000, unit="V") for n in ("EMG1", "in 1", "in 2")]
    with pytest.warns(RuntimeWarning, match="replaces the file's own"):
        raw = build_raw(Recording(signals), emg="IN*", unit="mV")
    assert raw.get_channel_types() == ["misc", "emg", "emg"]
    assert_allclose(raw.get_data()[:, 1], [1, 1e-3, 1e-3])


def test_names_become_unique():
    signals = [Signal(n, RAMP, 1000, unit="V") for n in ("TA", "TA", "TA-2")]
    with pytest.warns(RuntimeWarning, match="occur twice"):
        assert build_raw(Recording(signals)).ch_names == ["TA", "TA-3", "TA-2"]


def test_a_library_raw_keeps_its_eeg_and_loses_the_name():
    raw = build_raw(library_raw(["eeg", "eeg", "misc"]))
    assert raw.get_channel_types() == ["eeg", "emg", "misc"]
    assert raw.info["subject_info"] is None
    raw = build_raw(library_raw(["eeg", "emg", "misc"]), emg=["aux"], unit="mV")
    assert raw.get_channel_types() == ["eeg", "misc", "emg"]
    assert raw.info["chs"][2]["unit"] == FIFF.FIFF_UNIT_V
    assert_allclose(raw.get_data()[:, 1], [1, 1, 1e-3])


def test_volts_are_not_scaled_twice():
    with pytest.warns(RuntimeWarning, match="already converted"):
        raw = build_raw(library_raw(["eeg", "emg", "misc"]), unit="uV")
    assert_array_equal(raw.get_data("TA")[0], RAMP)


@pytest.mark.parametrize("delay", [0.048, -0.01])
@pytest.mark.parametrize("from_library", [False, True])
def test_emg_delay_moves_only_the_emg(delay, from_library):
    found = Recording([Signal(n, RAMP, 1000, unit="V") for n in ("Fz", "TA")])
    found.events = [(0.5, 0, "go")]
    if from_library:
        found = library_raw(["eeg", "emg", "misc"])
        found.annotations.append(0.5, 0, "go")
    raw = build_raw(found, emg_delay=delay)
    other, emg = raw.get_data()[:2]
    assert_allclose(emg - other, delay * 1000)
    assert other[round((raw.annotations.onset[0] - raw.first_time) * 1000)] == 500


def test_events_outside_are_named():
    found = Recording(
        [Signal("TA", RAMP, 1000, 5.0, "V")], [(5.5, 9, "a"), (1, 0, "b")]
    )
    with pytest.warns(RuntimeWarning, match="1 of 2 events.*'b at 1.000 s'"):
        raw = build_raw(found)
    assert (raw.first_samp, *raw.annotations.onset) == (5000, 5.5)
    assert_allclose(raw.annotations.duration, [0.5])


@pytest.mark.parametrize(
    ("sfreq", "message"), [(0, "impossible"), (1e-3, "check their rates")]
)
def test_absurd_rates(sfreq, message):
    signals = [Signal("TA", RAMP, 1000, unit="V"), Signal("MG", RAMP, sfreq, unit="V")]
    with pytest.raises(InputError, match=message):
        build_raw(Recording(signals))
