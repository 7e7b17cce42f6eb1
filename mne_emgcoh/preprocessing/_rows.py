"""Raw and Epochs alike as one row of samples per channel."""

from collections.abc import Callable
from copy import copy, deepcopy
from typing import Any, TypeVar

import mne
import numpy as np
from numpy.typing import NDArray

from .. import _annotations
from .._channels import channel_indices, emg_indices, pick_indices
from .._errors import InputError
from .._types import FloatArray, Picks

Inst = TypeVar("Inst", bound=mne.io.BaseRaw | mne.BaseEpochs)


def loaded_copy(inst: Inst) -> Inst:
    """Give a copy whose samples are in memory."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"Expected an mne.io.Raw or mne.Epochs, got {type(inst).__name__}. "
            "Open a file with mne_emgcoh.read_raw(path)."
        )
    loaded = inst.copy()
    if not loaded.preload:
        loaded.load_data()
    _check_samples(loaded)
    return loaded


def _check_samples(inst: Any) -> None:
    if not samples(inst).size:
        raise InputError("There are no epochs left; see epochs.drop_log for why.")
    check_real(inst)


def check_real(inst: Any) -> None:
    """Refuse loaded data that are complex."""
    if np.iscomplexobj(samples(inst)):
        raise InputError("The data are complex; give the signal as it was recorded.")


def samples(inst: Any) -> FloatArray:
    """Give a writable view of loaded data, with the channels first."""
    # Raw has no public view, and a copy each way would cost half a filter pass.
    return np.moveaxis(inst._data, -2, 0)


def with_samples(inst: Any, data: FloatArray) -> Any:
    """Copy all of a loaded Raw or Epochs but its samples, and give it these."""
    bare = copy(inst)
    bare._data = np.empty(0)
    if isinstance(inst, mne.io.RawArray):  # it also keeps the array that it was made of
        bare._init_kwargs = None
    bare = deepcopy(bare)
    bare._data = data
    return bare


def without_samples(inst: Inst) -> Inst:
    """Copy the info, length and marks of loaded data. Channels can still be picked."""
    return with_samples(inst, np.empty((*inst._data.shape[:-1], 0)))


def picked_copy(inst: Inst, pick: Callable[[Any], object]) -> Inst:
    """Copy the channels of loaded data that ``pick`` keeps, and never the others."""
    _check_samples(inst)
    few = without_samples(inst)
    pick(few)
    few._data = inst._data.take(channel_indices(inst.ch_names, few.ch_names), axis=-2)
    return few


def picked_over(raw: mne.io.BaseRaw, pick: Callable[[Any], object]) -> mne.io.BaseRaw:
    """Do as ``picked_copy`` in a Raw's own memory, which leaves it without samples."""
    check_real(raw)
    few, data = without_samples(raw), raw._data
    pick(few)
    rows = channel_indices(raw.ch_names, few.ch_names)
    if rows != sorted(rows):
        raise ValueError("Channels cannot be reordered in their own memory.")
    for new, old in enumerate(rows):
        data[new] = data[old]
    few._data = data[: len(rows)]
    forget_samples(raw)
    return few


def forget_samples(raw: mne.io.BaseRaw) -> None:
    """Free a loaded Raw's memory in place. Its info, length and marks stay."""
    raw._data = np.empty((len(raw.ch_names), 0))
    raw._init_kwargs = None


def row_joins(inst: Any) -> NDArray[np.int64]:
    """Give the breaks in a channel's samples when they are laid end to end."""
    if isinstance(inst, mne.io.BaseRaw):
        return _annotations.joins(inst)
    return np.arange(1, len(inst)) * len(inst.times)


def pick_rows(info: mne.Info, picks: Picks, *, with_bads: bool = False) -> list[int]:
    """Give the positions of channels named one by one or by type; EMG by default."""
    if picks is None:
        return emg_indices(info, with_bads=with_bads)
    return pick_indices(info, picks, with_bads=with_bads)
