"""Which foot is on a plate, and whether all of it is, as the markers tell."""

from functools import cached_property

import mne
import numpy as np

from ..._errors import InputError
from ..._gait_labels import KINDS
from ..._types import FloatArray
from .._marker_paths import Body, Markers, mean_seen
from .._markers import at_contact, forward_speed, marker_events, walking_body
from .._marks import SIDES, Events, offsets
from ._crossover_checks import Steps, outliers

_MOST_ERROR = 0.15  # s; marker and force events differ by less, also in running


class MarkerEvidence:
    """The evidence of the markers about a plate's contacts."""

    def __init__(self, body: Body) -> None:
        self.body, self.events = body, marker_events(body)
        self.speeds = {side: forward_speed(body, side) for side in SIDES}

    @classmethod
    def of(cls, raw: mne.io.BaseRaw, markers: Markers) -> "MarkerEvidence | None":
        """Give None if the recording has no markers that walk."""
        try:
            feet = cls(walking_body(raw, markers))
        except InputError:
            if markers:
                raise
            return None
        return feet if any(times.size for times in feet.events.values()) else None

    @cached_property
    def contacts(self) -> Events:
        """Give events that are nearer the force's than Zeni's, but vary more."""
        return at_contact(self.body, self.events)

    def stance_sides(self, extents: FloatArray) -> list[str | None]:
        """Give the foot that stands, and so moves back, in each contact's middle."""
        stance_sides: list[str | None] = []
        for start, stop in extents:
            middle = start + (stop - start) * np.array([0.3, 0.7])
            frames = slice(*np.searchsorted(self.body.times, middle))
            speeds = {side: mean_seen(v[frames]) for side, v in self.speeds.items()}
            # In m/s. The margin keeps marker noise at rest from counting as stance.
            standing = [side for side in SIDES if speeds[side] < -0.03]
            stance_sides.append(standing[0] if len(standing) == 1 else None)
        return stance_sides

    def errors(self, seen: FloatArray, side: str, events: Events) -> FloatArray:
        """Give the force's events minus the markers'; NaN where those are hidden."""
        errors = np.full(seen.shape, np.nan)
        for i, kind in enumerate(KINDS):
            hidden = np.isnan(forward_speed(self.body, side, kind))
            count = np.cumsum(np.r_[True, hidden, True])
            before, after = (
                count[np.searchsorted(self.body.times, seen[:, i] + shift) + extra]
                for shift, extra in ((-0.25, 0), (0.25, 1))
            )
            edge = (seen[:, i] < 0.25) | (seen[:, i] > self.body.times[-1] - 0.25)
            error = offsets(seen[:, i], events.get((kind, side), np.empty(0)))
            errors[:, i] = np.where(edge | (after > before), np.nan, error)
        return errors

    def reject_mistimed_events(self, steps: Steps, side: str) -> None:
        """Reject the events that depart from the markers' by more than is usual."""
        errors = self.errors(steps.events, side, self.events)
        steps.reject_events(np.column_stack([outliers(e, e, 0.05) for e in errors.T]))

    def is_whole(
        self, extent: FloatArray, seen: FloatArray, side: str, corners: FloatArray
    ) -> bool:
        """Tell a contact that lasts as the stance does, with the foot on the plate."""
        errors = self.errors(seen[np.newaxis], side, self.contacts)
        if (np.abs(errors) > _MOST_ERROR).any():
            return False
        corners = corners.reshape(4, 3)
        edges = corners[[1, 3]] - corners[0]
        if not (np.linalg.norm(edges, axis=1) > 0).all():
            return True
        flat = extent[:1] + 0.35 * np.diff(extent)
        foot = np.hstack([self.body.at(f"{side}_{p}", flat) for p in ("heel", "toe")])
        along = edges @ (foot - corners[0][:, None]) / (edges**2).sum(1, keepdims=True)
        # The heel marker sticks out behind the sole.
        slack = np.array([0.025, 0.0]) / np.linalg.norm(edges, axis=1, keepdims=True)
        return not ((along < -slack) | (along > 1 + slack)).any()
