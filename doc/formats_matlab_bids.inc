BIDS
----

Give the path of an EMG, EEG, MEG or iEEG recording. It is read as any file of its format
is, and its sidecars, also inherited ones, are laid over the result:

=======================  =============================================================
Sidecar                  What it gives
=======================  =============================================================
``channels.tsv``         Types, bad channels, and the units that the recording lacks
``events.tsv``           Annotations; other columns go into their ``extras``
``emg.json`` and others  The frequency of the mains
``scans.tsv``            The date
=======================  =============================================================

Where a sidecar's unit or rate contradicts the recording's header, the header is used,
with a warning. ``events.tsv`` replaces the recording's marks of the same label or time;
bad spans and joins stay. Electrode positions, ``motion`` and ``physio`` files are not read.

An event's label is its ``trial_type``. A gait event takes its foot from ``side`` or
``value``. Another event gets its value or side added if it has several, as in
``stimulus/pull_left``.

A recording in ``eeg/`` beside one in ``emg/`` is not used, and a warning says so. Coherence
between two devices needs their clocks to agree within a millisecond or two, and
``scans.tsv`` tells neither that nor their drift. Join them by a shared trigger with
:func:`mne_emgcoh.combine_raws`, or as ``companions`` in a manifest.

In a :doc:`study <studies>`, the order of sessions gives differences their sign:

1. Labels that differ only in a number go by that number.
2. Others go by ``acq_time`` in ``sessions.tsv`` or ``scans.tsv``, as most subjects had them.
3. Without times, words decide (``baseline``, ``pre``, ``mid``, ``post``, ``followup``,
   ``week6`` and the like), and a warning gives the order.

A warning also names every subject whose times contradict the order.

Motor-unit decompositions
-------------------------

Each motor unit becomes a ``misc`` channel that counts its discharges in each sample, as
:func:`mne_emgcoh.add_motor_units` makes them. They are called ``MU1``, ``MU2`` and so on,
or ``Soleus_MU1`` where the file names the muscle. The file need not hold EMG, and may be
of MATLAB's version 7 or 7.3.

.. list-table::
   :header-rows: 1

   * - Program
     - Discharges
     - Other channels
     - Tried on
   * - DEMUSE
     - ``MUPulses``
     - ``SIG`` as ``EMG_r1c2`` (row and column), and ``ref_signal``
     - Constructed files only
   * - MUedit
     - ``Dischargetimes``, the edited ones if there are any
     - ``data`` as ``EMG1`` or ``Soleus_EMG1``; ``path``, ``target`` and auxiliary inputs
     - Constructed files only
   * - OTBioLab+
     - The columns "Decomposition of ..."
     - All other columns, under their own names
     - One real file

Electrodes that the program discarded are bad channels. Force and pulse trains are never
EMG. Units without a discharge are left out with a warning, and the others keep their
numbers. Discharges in seconds, or far beyond the signal's end, are refused.

Discharges stay at the samples where the file has them. In the real OTBioLab+ file they
follow the peaks of their pulse trains by 8 samples (4 ms), which openhdemg subtracts. Such
a shift changes the phase against other signals, but not coherence between units.

FieldTrip
---------

A structure with ``trial``, ``time`` and ``label`` is read with the units and types in
``chanunit`` and ``chantype`` (also those of ``hdr``), and the sensors in ``grad`` and
``elec``. Where no type is stated, the labels decide. Of several structures, name one with
``variables="data_clean"``. This has been tried on constructed files only.

Trials are put end to end with a boundary at each break, which no filter or segment
crosses. Each trial's time 0 is annotated ``trial``, or ``trial/7`` if the first column of
``trialinfo`` holds codes. ``sampleinfo`` gives the clock at the first sample, and shows
where trials overlap; those samples are read once.

MATLAB variables
----------------

Variables with usual names (``fs``, ``time``, ``labels``, ``units``, ``heelStrikes``) are
found by themselves. Otherwise the error lists what the file holds, and ``variables`` names
them::

    raw = ec.read_raw("trial.mat", variables={"data": "trial.emg", "sfreq": "hz"})

=================  ===================================================================
Key                What its variables hold
=================  ===================================================================
``data``           Vectors or matrices of one length; the longer axis is time
``sfreq``          The rate in Hz
``time``           Each sample's time, checked against the rate
``names``          One name for each channel
``unit``           One unit, or one for each channel
``events``         Seconds on the file's clock, labelled with the variable's name
``event_samples``  The same, as sample numbers counted from 1
=================  ===================================================================

Each key takes a variable, a list of them (``[]`` for none), a struct (``"S.EMG"``) or a
pattern (``"S.EMG.*"``). For ``data``, a struct or a pattern stands for its signals, and the
rate and times in the same struct are preferred to others. Those in another device's struct, whose signals
have another length, are never used.

Events that are all whole numbers may be seconds or samples, and are read only when named.
A first channel that only rises, as times do, is not taken for EMG.

Event tables
------------

:func:`mne_emgcoh.add_events` takes a text table, a workbook or a DataFrame. It has
either one row for each event (``trial_type`` may stand for ``description``; ``side``
and ``duration`` or ``end`` are optional; two columns need no header)::

   onset,description
   0.641,heel_strike/right
   1.302,toe_off/right

or one column for each kind of event::

   RHS,RTO
   0.641,1.302
   1.735,2.391

A column ``side`` (or ``foot``, ``leg``, ``context``) gives the foot of each gait event as
``right``, ``R``, ``Rt``, ``right foot`` or ``rechts``, and likewise for the left. Other
text, such as ``less affected``, is an error. An empty cell takes the argument ``side``.

In a table with ``trial_type``, the columns ``value`` and ``side`` act as they do in BIDS.

Labels without a foot, such as ``touchdown`` and ``lift-off``, need ``side``. Columns that
do not say what they hold need ``columns=["heel_strike", "toe_off"]``.

Times are seconds **on the clock of the recording's file**: if its time column starts at
100 s, an event one second in has onset 101. Write ``onset (ms)`` for milliseconds; a
``duration`` or ``end`` without a unit is then in milliseconds too. Events
outside the recording are named in a warning; if all are outside, it is an error. Adding
a table twice adds its events once.

With ``replace=True``, as on the command line and in a manifest, a table's gait events
replace the recording's marks of the same kind and side. The ``.csv``, ``.txt`` and
``.fif`` files of ``raw.annotations.save`` are read too.
