"""A minute of treadmill walking, published by Samuel Acuña."""

import mne
from scipy.io import loadmat

from .._annotations import annotate
from .._files import PathLike
from .._gait_labels import HEEL_STRIKE
from .._logging import Verbose, verbose
from ._fetch import cache_folder, fetch

_SOURCE = (
    "https://raw.githubusercontent.com/SamuelAcunaPhD/EMG_processing_tutorial/"
    "3c85493313577182963961557e436f613721c932/"
)
_CREDIT = (
    "Treadmill walking, from github.com/SamuelAcunaPhD/EMG_processing_tutorial. "
    "Copyright (c) 2021 Samuel Acuña, MIT licence."
)
# Each muscle's file at the source, and its SHA-256.
_FILES = {
    "TA": (
        "EMG_processing_tutorial_DATA2.mat",
        "21679861837a5adc35a66f2b1840b6ce184225ffdea9f09c40029b02e03a2d5f",
    ),
    "MG": (
        "EMG_processing_tutorial_DATA.mat",
        "e8da718500869a821a3f296c1417ddb22ccc16128432b9ab2c9902bce428599a",
    ),
}


@verbose
def load_treadmill_walk(
    path: PathLike | None = None, *, download: bool = True, verbose: Verbose = None
) -> mne.io.RawArray:
    """Load a real recording of two leg muscles in treadmill walking.

    Parameters
    ----------
    path : path-like | None
        The cache folder, which gets ``treadmill_TA.mat`` and ``treadmill_MG.mat``
        (1.3 MB). By default the environment variable ``MNE_EMGCOH_DATA``, or else
        ``mne-emgcoh`` in your system's cache folder.
    download : bool
        Whether to download a file that is missing or fails its checksum. ``False``
        never uses the network, and raises ``FileNotFoundError`` for such a file.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        60.5 s at 2 kHz of the right tibialis anterior (``TA``) and medial
        gastrocnemius (``MG``), in volts and not rectified, with 56
        ``"heel_strike/right"`` annotations. The first 0.2 s are flat.

    Notes
    -----
    The recording and its heel strikes are from Samuel Acuña's
    `EMG_processing_tutorial
    <https://github.com/SamuelAcunaPhD/EMG_processing_tutorial>`__ at commit
    3c85493: copyright (c) 2021 Samuel Acuña, MIT licence. Keep that credit, which
    is also in ``raw.info["description"]``, and the licence when you pass it on.

    Examples
    --------
    The first call downloads the files:

    >>> raw = ec.datasets.load_treadmill_walk()  # doctest: +SKIP
    >>> raw.ch_names, raw.annotations.count()  # doctest: +SKIP
    (['TA', 'MG'], {'heel_strike/right': 56})

    Offline, ask what is missing:

    >>> ec.datasets.load_treadmill_walk("empty", download=False)
    Traceback (most recent call last):
    FileNotFoundError: ...treadmill_TA.mat is missing. Pass download=True, or save ...
    """
    folder = cache_folder(path)
    trials = []
    for muscle, (name, sha256) in _FILES.items():
        file = folder / f"treadmill_{muscle}.mat"
        fetch(file, _SOURCE + name, sha256, download=download)
        trials.append(loadmat(file, simplify_cells=True)["trial_data"])
    info = mne.create_info(list(_FILES), float(trials[0]["freq"]), "emg")
    info["description"] = _CREDIT
    raw = mne.io.RawArray([trial["emg"] for trial in trials], info, verbose=False)
    annotate(raw, trials[0]["heelStrikes"], f"{HEEL_STRIKE}/right")
    return raw
