"""Messages in the terms of the command that is running.

The package words its messages for Python: ``emg=``, ``side='both'``, ``add_events``.
Each such name, and each option that a message names, is looked up in the parser. So a
new option needs nothing here, unless its name differs from the keyword's.
"""

import argparse
import ast
import dataclasses
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

# Python's names for what an option does under another name.
_OTHER_NAMES = {
    "add_events": "events",
    "columns": "event_columns",
    "combine_raws": "companions",
    "info['bads']": "bads",
    "mark_cycles": "cycle_channel",
    "mark_gait_from_annotations": "labels",
    "protocols": "protocol",
}
_OTHER_NAMES_IN = {"feedback": {"duration": "segment"}}
# What the command line does through a protocol's setting.
_SETTINGS = {"mark_gait_from_markers": ("gait_events", "'markers'")}
_VERB = r"(?:mark_gait_from|mark|remove)_"  # remove_heartbeat is --heartbeat

_ADVICE = re.compile(r"\b(give|leave|leave out|use|pass|with|it as|and|or) $", re.I)

_QUOTED = r"""(?<![\w\]])(?:'[^']*'|"[^"]*")(?!\w)"""
_CALL = r"\((?:[^()]|\([^()]*\))*\)"
_NUMBER = r"-?\d(?:[\d.e-]*\d)?"
_COLLECTION = rf"\{{[^{{}}]*\}}|\[[^\[\]]*\]|{_CALL}"
_VALUE = rf"(?:{_QUOTED}|{_COLLECTION}|{_NUMBER}|True|False|None|\.\.\.)"
_WORD = rf"(?:{_QUOTED}|[A-Z][A-Z_=:]+\b|-?\d[\d.]*\b|[a-z]+_\w+|\w+\.csv|both\b)"
_APART = r"(?<![\w./\\=;-])"  # not inside a word, a path or a cell of a manifest
_NOT_PATH = r"(?![\w/\\-]|\.\w)"
_TERM = re.compile(
    rf"""(?P<quoted>{_QUOTED})
    |{_APART}(?:
        (?P<flag>--[a-z][a-z-]*){_NOT_PATH}(?P<words>(?:\ {_WORD})*)
        |(?:ec\.)?read_raw\(\.\.\.,\ (?P<inner>\w+=[^()]*)\)
        |(?P<key>[a-z]\w*)=(?P<values>{_VALUE}(?:(?:,|\ or)\ {_VALUE}(?!\w))*)?
            (?![\w=/\\]|\.\w)
        |(?P<call>(?:ec|mne_emgcoh|raw|protocol)\.\w+{_CALL}|info\['bads'\])
        |(?:ec\.)?(?P<name>[a-z][a-z_]*){_NOT_PATH}(?P<arguments>(?!\(s\)){_CALL})?
    )""",
    re.VERBOSE,
)
# While a message is reworded, these enclose each option, and each name that only
# Python has.
_OPEN, _CLOSE, _PYTHON = "\x02", "\x03", "\x04"
_OPTION = rf"{_OPEN}[^{_CLOSE}]*{_CLOSE}"
_IN_PYTHON = rf"{_PYTHON}[^{_CLOSE}]*{_CLOSE}"


class Terms:
    """Rewords messages for one command."""

    def __init__(
        self,
        command: str,
        parsers: Mapping[str, argparse.ArgumentParser],
        args: argparse.Namespace,
    ) -> None:
        self._command, self._args = command, args
        self._options = {name: _options_of(each) for name, each in parsers.items()}
        self._own = self._options[command]
        self._other_names = _OTHER_NAMES | _OTHER_NAMES_IN.get(command, {})

    def __call__(self, message: str) -> str:
        """Give a message in one line, naming only what this command has."""
        text = _TERM.sub(self._reword, " ".join(message.split()))
        return _tidy(text)

    def _reword(self, found: re.Match[str]) -> str:
        if found["flag"]:
            name = found["flag"][2:].replace("-", "_")
            if name in self._own:
                return f"{_OPEN}{found[0]}{_CLOSE}"
            # Another command's option may be named in full: mne-emgcoh demo --out.
            if re.search(r"mne-emgcoh \w+ $", found.string[: found.start()]):
                return found[0]
            words = found["words"].strip()
            return self._elsewhere(name, words, self._options) or found[0]
        if found["inner"]:
            return _TERM.sub(self._reword, found["inner"])
        if found["key"]:
            return self._keyword(found)
        if found["call"]:
            name = re.sub(r"^\w+\.|\(.*", "", found["call"])
            return self._function(name, found[0])
        return self._bare(found) if found["name"] else found[0]

    def _bare(self, found: re.Match[str]) -> str:
        """Reword a function's name, or a keyword that has no equals sign."""
        from .. import __all__ as public

        name, text = found["name"], found.string
        before, after = text[: found.start()], text[found.end() :]
        if name in public and after.startswith(" on the Raw"):
            return f"{_PYTHON}{found[0]}{_CLOSE}"
        if name in public and ("_" in name or found["arguments"]):
            return self._function(name, found[0])
        # Settings of a protocol and columns of a manifest have such names too.
        action = self._own.get(self._other_names.get(name, name))
        given = action and getattr(self._args, action.dest, None) != action.default
        refused = not before and re.match(r" (must|is|has)\b", after)
        repeated = after.startswith(f" (--{name.replace('_', '-')}")  # unit (--unit)
        no_english = "_" in name or name == "sfreq"
        advised = _ADVICE.search(before) and not after.startswith(" =")
        if (refused and given) or (advised and (no_english or repeated)):
            return self._place(name) or found[0]
        return found[0]

    def _function(self, name: str, written: str) -> str:
        if name in _SETTINGS and (setting := self._setting(*_SETTINGS[name])):
            return setting
        option = self._other_names.get(name) or re.sub(f"^{_VERB}", "", name)
        return self._place(option) or f"{_PYTHON}{written}{_CLOSE}"

    def _keyword(self, found: re.Match[str]) -> str:
        key, values = found["key"], found["values"] or ""
        if key == "channels" and re.search("belt|plate|force", found.string):
            key = "force"
        words = re.sub(_VALUE, lambda value: _as_words(value[0]), values)
        if values in ("True", "False") and self._is_switch(key):
            words = ""
        place = self._place(key, "" if words == "..." else words)
        if place and values == "False" and not words:
            return f"no {place}"
        name = self._other_names.get(key, key)
        if name not in self._own and not self._is_column(name):
            # A protocol's setting is nearer at hand than another command's option.
            place = self._setting(key, values) or place
        # Anything else may be no keyword at all, as in "p=0.03".
        advised = not values or _ADVICE.search(found.string[: found.start()])
        return place or (f"{_PYTHON}{found[0]}{_CLOSE}" if advised else found[0])

    def _is_switch(self, key: str) -> bool:
        actions = (options.get(key) for options in self._options.values())
        return any(action and action.nargs in (0, "?") for action in actions)

    def _place(self, name: str, words: str = "") -> str | None:
        """Say where this command takes an option, if it can."""
        name = self._other_names.get(name, name)
        if name not in self._own:
            # Only a recording's own analysis has the keyword in the same sense.
            others = () if self._command == "feedback" else ("analyze",)
            return self._elsewhere(name, words, others)
        flag = self._own[name].option_strings[0]
        return f"{_OPEN}{f'{flag} {words}'.strip()}{_CLOSE}"

    def _elsewhere(self, name: str, words: str, commands: Iterable[str]) -> str | None:
        """Say where an option is that this command lacks."""
        value = f" ({words})" if words else ""
        if self._is_column(name):
            cell = f" ({_as_cell(words)})" if words else ""
            return f"{_OPEN}the manifest's column '{name}'{cell}{_CLOSE}"
        for command in commands:
            if name in self._options[command]:
                option = f"the option '{name.replace('_', '-')}'{value}"
                return f"{_OPEN}{option} of mne-emgcoh {command}{_CLOSE}"
        return None

    def _is_column(self, name: str) -> bool:
        if self._command != "study" or name in self._own:
            return False
        from ..analysis.prepare._recording_files import RecordingFiles

        return name in {field.name for field in dataclasses.fields(RecordingFiles)}

    def _setting(self, key: str, values: str) -> str | None:
        from ..protocol._protocol import SETTINGS

        if key not in SETTINGS or self._command == "feedback":
            return None
        toml = {"True": "true", "False": "false", "None": "'none'"}.get(values, values)
        setting = f"{key} = {toml}" if toml else key
        return f"{_OPEN}the protocol setting {setting}{_CLOSE}"


def _options_of(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    """Give a command's options by each of their names, spelled as in Python."""
    return {
        flag.lstrip("-").replace("-", "_"): action
        for action in parser._actions  # argparse has no public list
        for flag in action.option_strings
    }


def _as_words(python: str) -> str:
    """Write a Python value as it is typed after an option."""
    try:
        return _words(ast.literal_eval(python))
    except (ValueError, SyntaxError):
        return python


def _as_cell(words: str) -> str:
    """Write an option's values as in a manifest, with semicolons between them."""
    pieces = rf"({_QUOTED})|(?<!,)(?<! or) (?!or )"
    return re.sub(pieces, lambda found: found[1][1:-1] if found[1] else ";", words)


def _words(value: Any) -> str:
    if isinstance(value, dict):
        # A key is repeated for each of its values, and stands alone if it has none.
        lists = {k: v if isinstance(v, list | tuple) else [v] for k, v in value.items()}
        return " ".join(
            f"{key}={word}"
            for key, items in lists.items()
            for word in [*map(_words, items)] or [""]
        )
    if isinstance(value, list | tuple):
        return " ".join(map(_words, value)) or '""'
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "..." if value is ... else shlex.quote(str(value))


def _tidy(text: str) -> str:
    """Drop what is said twice, and Python's way where the message gives another."""
    text = re.sub(rf"(?:, or|;? or) (?:\w+ )?{_IN_PYTHON}(?=[.;)]|$)", "", text)
    text = re.sub(rf"{_IN_PYTHON}, (?={_OPEN})", "", text)
    text = re.sub(rf"({_OPTION})(?:,| or) ({_OPTION})", _once, text)
    text = re.sub(rf"({_OPTION}) \((?:{_OPTION}, )*({_OPTION})\)", _once, text)
    text = re.sub(rf", or (?:with|use) ({_OPTION})(?=\.)", _unless_said, text)
    text = re.sub(rf"(^|\. ){_OPEN}the ", rf"\1{_OPEN}The ", text)
    text = re.sub(rf"{_PYTHON}([^{_CLOSE}]*){_CLOSE}", r"\1 (only in Python)", text)
    return text.replace(_OPEN, "").replace(_CLOSE, "")


def _name_of(option: str) -> str:
    """Give what a reworded option is called, without its value."""
    found = re.search(r"--[\w-]+|'[\w-]+'", option)
    return found[0] if found else option


def _once(found: re.Match[str]) -> str:
    """Keep the fuller of two mentions of one option, unless they offer two values."""
    shorter, longer = sorted((found[2], found[1]), key=len)
    repeats = shorter == longer or shorter.endswith(_name_of(longer) + _CLOSE)
    in_brackets = found[0].endswith(")") and _name_of(shorter) == _name_of(longer)
    return longer if repeats or in_brackets else found[0]


def _unless_said(found: re.Match[str]) -> str:
    """Drop a last alternative that is the first one again."""
    before = re.findall(_OPTION, found.string[: found.start()])
    said = before and before[-1].startswith(found[1].removesuffix(_CLOSE) + " ")
    return "" if said else found[0]
