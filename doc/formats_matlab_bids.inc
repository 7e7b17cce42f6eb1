BIDS
----

 Give the path of the ``_emg.edf`` or ``_emg.bdf`` file inside its dataset. Types, bad
 channels and events come from the sidecars. Where a sidecar's unit or rate contradicts
 the recording's header, the header is used, with a warning.

MATLAB variables
----------------

Variables with usual names (``fs``, ``time``, ``labels``, ``units``, ``heelStrikes``) are
found by themselves. Otherwise the error lists what the file holds, and ``variables`` names
them::

    raw = ec.read_raw("trial.mat", variables={"data": "trial.emg", "sfreq": "hz"})

=================  ===================================================================
Key                Variable, or list of variables (``[]``: none)
=================  ===================================================================
``data``           Vectors or matrices of one length; the longer axis is time
``sfreq``          The rate in Hz
``time``           Each sample's time, checked against the rate
``names``          One name for each channel
``unit``           One unit, or one for each channel
``events``         Seconds on the file's clock, labelled with the variable's name
``event_samples``  The same, as sample numbers counted from 1
=================  ===================================================================

Events that are all whole numbers may be seconds or samples, and are read only when named.
A first channel that only rises, as times do, is not taken for EMG.

Event tables
------------

With ``replace=True``, as on the command line and in a manifest, a table's gait events
replace the recording's marks of the same kind and side. The ``.csv``, ``.txt`` and
``.fif`` files of ``raw.annotations.save`` are read too.

:func:`mne_emgcoh.add_events` takes a file in any of the forms above, or a DataFrame. It has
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

Labels without a foot, such as ``touchdown`` and ``lift-off``, need ``side``. Columns that
do not say what they hold need ``columns=["heel_strike", "toe_off"]``.

Times are seconds **on the clock of the recording's file**: if its time column starts at
100 s, an event one second in has onset 101. Write ``onset (ms)`` for milliseconds; a
``duration`` or ``end`` without a unit is then in milliseconds too. Events
outside the recording are named in a warning; if all are outside, it is an error. Adding
a table twice adds its events once.
