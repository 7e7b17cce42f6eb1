Binary formats
--------------

:func:`mne_emgcoh.read_raw` knows C3D, EDF, BDF, Poly5, Spike2, XDF and MATLAB files by their
content, and the others by their ending. A missing library is named with its install
command; the extra ``formats`` installs them all. A damaged file raises an ``InputError``,
and a cut-off file of which a part can be read gives a warning. Names and birth dates in
headers are not kept.

MATLAB and FieldTrip files need pymatreader, XDF needs pyxdf, and Biopac ``.acq`` needs bioread.
Axon, AxoGraph, Blackrock, Intan, Micromed, NeuroExplorer, Plexon, WinEDR and WinWCP files need
neo. C3D, EDF, BDF, TMSi Poly5 (uncompressed, 32-bit), Spike2 ``.smr`` and all that
:func:`mne.io.read_raw` opens need no extra.

For any other format that neo reads, pass its Block or Segment to
:func:`mne_emgcoh.from_neo`. Spike2's ``.smrx`` and LabChart's MATLAB export are refused,
with advice on what to export instead.

C3D
    The format states sizes and rates twice, in the header and in the parameters. A missing
    one is taken from the other place. Where they differ, the file's length or the third
    statement of the rate decides, with a warning; if nothing decides, the file is refused.
    A channel without a scale factor stays unscaled, with a warning. If one EMG channel has
    "volts" beyond ±15, all channels with that unit are taken as counts of unknown unit.
    :doc:`gait_events` describes plates, markers and events.

EDF and BDF
    A channel is EMG if its label or transducer says so, or its label names a muscle.
    Channels in other units than volts, and switches, forces and the like, are ``misc``.
    The rest stay EEG: name EMG on spare inputs with, for example, ``emg="EXG*"``.
    A slower ``misc`` channel, such as force, is interpolated linearly and does not ring.

Spike2
    Each channel is placed by its own start time, so the converter's lag between channels
    does not show as phase. Markers are labelled like ``Keyboard/a``. The alternating edges
    of a level channel are ``NAME/edge1`` and ``NAME/edge2`` (``.smr``), or ``NAME/1`` and
    ``NAME/0`` (``.mat``). In a ``.smr`` file, a channel that pauses while other EMG is
    recorded is NaN for that time.

XDF
    The rate is the effective one, fitted to the time stamps. All streams are put on the
    samples of the fastest EMG stream, and marker streams become annotations. A latency that
    a stream states (``offset_mean``) is subtracted; an ``emg_delay`` comes on top, with a warning.

    Where the stamps jump and never catch up, samples were lost. They become NaN, with a
    warning, and later samples keep their times. Jitter, chunks and a queue that catches up
    are no loss. With exact stamps, one lost sample is found. In simulated minutes, a loss
    of 18 ms was found under 10 ms of jitter per sample, and in chunks of 32 ms with 3 ms
    of jitter. It is often missed where chunks of 100 ms have 10 ms of jitter, or where
    jittered streams lose samples every two seconds. There is a warning if the stamps stray
    from a steady rate by over 3 ms (10 ms for a single stream), or if that rate is over
    0.5 % from the declared one.

Pauses
    The parts of a paused recording (neo, Spike2, XDF, Biopac, discontinuous EDF+) are put
    end to end, with MNE's ``BAD boundary`` and ``EDGE boundary`` annotations between them,
    so that no filter or segment runs across. EEGLAB's ``boundary`` and BrainVision's
    ``New Segment`` get the same marks. The file's events move along. Times from a separate
    event table fit only up to the first pause.

Combining devices
-----------------

:func:`mne_emgcoh.combine_raws` joins recordings on the clock, and over the length, of the
first one::

    raw = ec.combine_raws([emg, force], offsets=[0, -1.25])  # force began 1.25 s earlier
    raw = ec.combine_raws([emg, eeg], sync=["Sync in", "Stimulus/S  1"])

The result has the highest rate that holds EMG. Samples that lie on its grid are copied, so
EMG that comes first is left untouched. Other EMG and EEG are interpolated without delay:
the error is under 0.03 % up to 0.9 of the lower Nyquist frequency, and aliases are at least
74 dB down. Force and markers are interpolated linearly and never overshoot. Stim pulses
move to the nearest sample. Where a device did not record, its channels are NaN, and for EMG
and EEG the span is marked ``BAD_not_recorded``. An event that two devices both hold, within
10 ms and a sample, is kept once.

**Coherence between devices needs sync pulses.** Clocks that differ by 50 ppm slip 30 ms in
ten minutes, most of a beta cycle. In a simulated minute of EMG at 2000 Hz and EEG at 512 Hz
with a shared 10-60 Hz drive, a 20 ms delay and 300 ppm of drift, the true offset alone gives
a coherence of 0.28 and a delay that is 6 ms wrong; ``sync`` gives 0.98 and 0.07 ms.

A pulse is an annotation's onset, or the instant at which a channel passes half its pulse
height. Pulses may point down if they take less than a quarter of the time. Offset and drift
(up to 0.5 %) are fitted by least squares and logged with the residual. Either device may
miss pulses, start late or stop early.

.. list-table::
   :header-rows: 1

   * - Case
     - Outcome
   * - Evenly spaced pulses, unequal in number
     - Refused, unless ``offsets`` gives the offset to within half their spacing
   * - Evenly spaced pulses, equal in number
     - Paired in order with a warning, as this is wrong if each device missed a different
       end. With ``offsets`` as above, they are paired by time
   * - Too few pulses pair up, or those at one end do not
     - Refused: other trials, a wrong rate or lost samples
   * - RMS residual above 3 ms plus about half a sample
     - Refused
   * - Pulses too few or too close to measure drift to 100 ppm
     - Only the offset is corrected, with a warning for recordings over 40 s

Irregular pulses throughout the recording avoid the ambiguous cases.
