"""Raw and Epochs alike as one row of samples per channel."""

from collections.abc import Callable
from copy import deepcopy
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
    copy = inst.copy()
    if not copy.preload:
        copy.load_data()
    if not samples(copy).size:
        raise InputError("There are no epochs left; see epochs.drop_log for why.")
    check_real(copy)
    return copy


def check_real(inst: Any) -> None:
    """Refuse loaded data that are complex."""
    if np.iscomplexobj(samples(inst)):
        raise InputError("The data are complex; give the signal as it was recorded.")


def samples(inst: Any) -> FloatArray:
    """Give a writable view of loaded data, with the channels first."""
    # Raw has no public view, and a copy each way would cost half a filter pass.
    return np.moveaxis(inst._data, -2, 0)


def with_samples(raw: mne.io.BaseRaw, data: FloatArray) -> mne.io.BaseRaw:
    """Copy all of a loaded Raw but its samples, and give it these."""
    # A RawArray also keeps the array that it was made from.
    held = (raw._data, *(getattr(raw, "_init_kwargs", None) or {}).values())
    copy = deepcopy(
        raw, {id(x): np.empty(0) for x in held if isinstance(x, np.ndarray)}
    )
    copy._data = data
    return copy


def without_samples(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy a loaded Raw's info, length and marks. Its channels can still be picked."""
    return with_samples(raw, np.empty((len(raw.ch_names), 0)))


def picked_copy(raw: mne.io.BaseRaw, pick: Callable[[Any], object]) -> mne.io.BaseRaw:
    """Copy the channels of a loaded Raw that ``pick`` keeps, and never the others."""
    check_real(raw)
    few = without_samples(raw)
    pick(few)
    few._data = raw._data[channel_indices(raw.ch_names, few.ch_names)]
    return few


def forget_samples(raw: mne.io.BaseRaw) -> None:
    """Free a loaded Raw's memory in place. Its info, length and marks stay."""
    vars(raw).update(vars(without_samples(raw)))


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
