"""Putting a result's files into a folder: all or none, and never over an input."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, listing
from .._files import PathLike, check_overwrite, user_path, write_csv
from .._logging import warn
from ..io._formats import files_of
from ._archive import write_archive
from ._earlier import EDITABLE, Earlier, digest_of, is_table_of, same_settings
from ._exchange import Draft, recover
from ._figure_folder import FIGURES, earlier_figures, take_over
from ._lock import locked

ANALYSIS, STUDY = "an analysis", "a study"
FEEDBACK, CHANGE = "feedback trials", "a comparison of two visits"
PAPER = "figures for a paper"
REPORT, GUIDE = "report.html", "00_read_me_first.txt"
ARCHIVES = {ANALYSIS: "analysis.npz", STUDY: "study.npz"}
_SIGNS = ARCHIVES | {FEEDBACK: "trial-*/signal.f64"}

_open: ContextVar["Output | None"] = ContextVar("open", default=None)


@contextmanager
def publishing(
    folder: PathLike, kind: str, overwrite: bool, inputs: Iterable[Any] = ()
) -> Iterator["Output"]:
    """Reserve a folder; what is added appears there when the block ends well.

    A block inside another for the same folder joins it. So a command can reserve its
    folder before the work, and publish a report together with what ``save`` adds.
    """
    path, output = user_path(folder).absolute(), _open.get()
    if output is not None and (output.folder, output.kind) == (path, kind):
        output.inputs += inputs
        yield output
        return
    with _reserved(path) as draft:
        _check_kind(path, kind)
        output = Output(path, kind, overwrite, list(inputs), draft)
        token = _open.set(output)
        try:
            yield output
        finally:
            _open.reset(token)
        output.publish()


class Output:
    """The files of one result, on their way into a reserved folder."""

    def __init__(
        self, folder: Path, kind: str, overwrite: bool, inputs: list[Any], draft: Draft
    ) -> None:
        self.folder, self.kind, self.overwrite = folder, kind, overwrite
        self.inputs = inputs  # whatever is no path of a file is passed over
        self._draft = draft
        self._writers: dict[str, Callable[[Path], None]] = {}
        self._columns: dict[str, list[Any]] = {}
        self._archive: Callable[..., None] | None = None
        self._withdrawn: list[str] = []

    @property
    def names(self) -> list[str]:
        """The files that were added."""
        return [*self._writers, *([ARCHIVES[self.kind]] if self._archive else [])]

    def add(self, name: str, write: Callable[[Path], None]) -> None:
        """Add a file, by a function that writes it to a given path.

        The only folder that a name may start with is ``figures/``.
        """
        self._writers[name] = write

    def withdraw(self, name: str) -> None:
        """Remove a file of the earlier result that this one does not replace."""
        self._withdrawn.append(name)

    def add_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Add each table as a CSV file."""
        for name, table in tables.items():
            self.add(f"{name}.csv", partial(write_csv, table, overwrite=False))
            self._columns[f"{name}.csv"] = list(table.columns)

    def add_archive(self, stored_kind: str, version: int, content: Any) -> None:
        """Add the file that holds the whole result."""
        self._archive = partial(
            write_archive, kind=stored_kind, version=version, content=content
        )

    def check(self, *names: str) -> None:
        """Refuse files that may not be replaced; call it before the work, too."""
        paths = [self.folder / name for name in names]
        for name in self._inputs_among(names):
            raise InputError(
                f"A result would replace {self.folder / name}, which is an input. "
                "Choose another folder."
            )
        for path in filter(Path.is_dir, paths):
            raise InputError(f"A result would replace the folder {path}. Move it.")
        figures = self.folder / FIGURES
        in_the_way = figures.is_symlink() or figures.is_file()
        if in_the_way and any(path.parent == figures for path in paths):
            raise InputError(f"The figures would replace {figures}. Move it.")
        for path in paths:
            check_overwrite(path, self.overwrite)

    def publish(self) -> None:
        """Write all files aside, and then exchange them for the earlier result."""
        archive = ARCHIVES[self.kind] if self._archive else None
        earlier = Earlier.read(self.folder / archive) if archive else Earlier()
        kept = self._kept(earlier) if archive else []
        names = [name for name in self._writers if name not in kept]
        self._refuse_foreign(names, earlier)
        self.check(*filter(None, [archive]), *names)
        stale = self._stale(earlier, kept)
        new = self._draft.new
        with _naming_a_full_disk(self.folder):
            for name, write in self._writers.items():
                (new / name).parent.mkdir(exist_ok=True)
                write(new / name)
            digests = {name: digest_of(new / name) for name in self._writers}
            if archive and self._archive:
                # What a person wrote stays theirs, even if we would write the same.
                own = {n for n in kept if not earlier.wrote(self.folder / n)}
                ours = {n: digest_of(self.folder / n) for n in {*kept} - own}
                ours |= {name: digests[name] for name in names}
                self._archive(new / archive, overwrite=False, digests=ours)
                names.append(archive)  # it comes last, so that it vouches for the rest
            notes = self._notes(earlier, kept, digests, stale) if archive else []
            self._draft.exchange(*self._with_figures_as_one(names, stale))
        for note in notes:
            warn(note)

    def _with_figures_as_one(
        self, names: list[str], stale: list[str]
    ) -> tuple[list[str], list[str]]:
        """Name the folder of figures in place of the files that change in it."""
        changed = {n for n in (*names, *stale) if n.startswith(f"{FIGURES}/")}
        names, stale = (
            [n for n in each if n not in changed] for each in (names, stale)
        )
        if changed:
            take_over(self.folder, self._draft.new, but=changed)
            is_empty = not any((self._draft.new / FIGURES).iterdir())
            (stale if is_empty else names).insert(0, FIGURES)
        return names, stale

    def _inputs_among(self, names: Iterable[str]) -> list[str]:
        """Find the files that are inputs, or their sidecars, under any name."""
        present = [name for name in names if (self.folder / name).exists()]
        inputs = list(_with_sidecars(self.inputs)) if present else []
        return [n for n in present if any(map((self.folder / n).samefile, inputs))]

    def _kept(self, earlier: Earlier) -> list[str]:
        """Name the editable files that stay: inputs, and whatever a person wrote."""
        given = self._inputs_among(EDITABLE)
        present = [name for name in EDITABLE if (self.folder / name).is_file()]
        return [n for n in present if n in given or not earlier.wrote(self.folder / n)]

    def _refuse_foreign(self, names: list[str], earlier: Earlier) -> None:
        """Keep off a table that is no result, as ``save`` cannot know every input."""
        given = self._inputs_among(names)
        has_archive = any((self.folder / n).exists() for n in ARCHIVES.values())
        for name in names:
            path = self.folder / name
            if name in given or not path.is_file():
                continue
            known = earlier.columns.get(name, ())
            # Where no archive lists a table, only all of our columns show it as ours.
            share = 0.5 if known or (has_archive and not earlier.columns) else 1.0
            if name in self._columns:
                ours = is_table_of(path, self._columns[name], known, share=share)
            else:  # an archive lists its figures
                is_figure = self._archive and name.startswith(f"{FIGURES}/")
                ours = not is_figure or name in (earlier.digests or {})
            if not ours:
                raise InputError(
                    f"A result would replace {path}, which is no earlier result and "
                    "may be an input. Move that file, or choose another folder."
                )

    def _stale(self, earlier: Earlier, kept: list[str]) -> list[str]:
        """Name the earlier result's files that would pass for this one's."""
        tables = [
            name
            for name, columns in earlier.columns.items()
            if (path := self.folder / name).is_file() and is_table_of(path, columns)
        ]
        beside = (REPORT, GUIDE, *EDITABLE)
        others = [n for n in beside if earlier.wrote(self.folder / n)]
        others += [
            n for n, ours in earlier_figures(self.folder, earlier).items() if ours
        ]
        if earlier.columns and self.overwrite:
            others += [n for n in self._withdrawn if (self.folder / n).is_file()]
        stale = sorted({*tables, *others} - {*self._writers, *kept})
        given = self._inputs_among(stale)
        return [name for name in stale if name not in given]

    def _notes(
        self,
        earlier: Earlier,
        kept: list[str],
        digests: Mapping[str, str],
        stale: list[str],
    ) -> list[str]:
        """Say which files stay that could be taken for a part of this result."""
        notes, given = [], self._inputs_among(kept)
        if "events.csv" in kept and "events.csv" in {*digests} - {*given}:
            notes.append(
                f"{self.folder / 'events.csv'} is your own table, so the marks are "
                "not written there."
            )
        if "protocol.toml" in kept and "protocol.toml" in digests:
            own, used = (f / "protocol.toml" for f in (self.folder, self._draft.new))
            if not same_settings(own, used):
                notes.append(
                    f"{own} is your own file and stays, but this result has other "
                    "settings. Choose another folder to have those written out."
                )
        edited = {*earlier_figures(self.folder, earlier)} - {*digests, *stale}
        if edited:
            notes.append(
                f"You changed {listing(sorted(edited))}, so they stay, but they show "
                "the earlier result."
            )
        if earlier.digests is None and (self.folder / "summary.csv").exists():
            tables = [] if earlier.columns else sorted(self.folder.glob("*.csv"))
            found = [p.name for p in (self.folder / REPORT, *tables) if p.exists()]
            known = {*digests, *stale, *kept, *self._inputs_among(found)}
            if left := [name for name in found if name not in known]:
                notes.append(
                    f"These files in {self.folder} are no part of the new result: "
                    f"{listing(left)}. Delete any that belong to the earlier one."
                )
        return notes


@contextmanager
def _reserved(folder: Path) -> Iterator[Draft]:
    """Lock a folder and start a draft in it, which proves that it can be written."""
    for path in (folder, *folder.parents):
        if os.path.lexists(path) and not os.path.isdir(path):
            raise InputError(
                f"The place for the results must be a folder, but {path} is a file. "
                "Choose another place."
            )
    with ExitStack() as stack:
        for path in (*folder.parents[::-1], folder):
            if not os.path.exists(path):  # a run that fails leaves no empty folder
                stack.callback(_remove_if_empty, path)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if stack.enter_context(locked(folder)):
                recover(folder)
            draft = Draft.start(folder)
        except OSError as error:
            raise type(error)(
                f"Cannot write in {folder} ({error.strerror or error}). Choose another "
                "folder."
            ) from error
        stack.callback(draft.close)
        yield draft


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _check_kind(folder: Path, kind: str) -> None:
    """Refuse a folder with another kind of result, whose files have our names."""
    held = [other for other, sign in _SIGNS.items() if any(folder.glob(sign))]
    if not held and any(folder.glob(f"cache/{'[0-9a-f]' * 16}*-*.npz")):
        held = [STUDY]  # an unfinished one
    if not held and all((folder / n).exists() for n in ("change.csv", REPORT)):
        held = [CHANGE]
    if others := [other for other in held if other != kind]:
        raise InputError(
            f"{folder} holds {others[0]}, whose files would be replaced by those of "
            f"{kind}. Choose another folder."
        )


def _with_sidecars(inputs: Iterable[Any]) -> Iterator[Path]:
    paths = {user_path(p) for p in inputs if isinstance(p, str | os.PathLike)}
    for path in filter(os.path.exists, paths):
        yield path
        # A folder without an ending is a dataset or a result, and no recording.
        if path.suffix or path.is_file():
            with suppress(OSError, ValueError):  # its reader will say what is wrong
                yield from files_of(path)


@contextmanager
def _naming_a_full_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OSError(
            f"The disk of {folder} is full, so no result was written. Make room, and "
            "try again."
        ) from error
