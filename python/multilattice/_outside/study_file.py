"""The study file: a program, its inputs and its outputs, in TOML. docs/study-files.md describes it."""

import os
import re
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from .._base.errors import FormatError
from .._io.tables.text import check_decoded, reading, split_lines
from .._space.aims import Aim
from .._space.derivatives import derivative_name
from .._space.kinds import Categories
from .._space.marginals import Label, Marginal
from . import keys, templates
from .aim_table import read_aim
from .distributions import UNMISTAKABLE, distribution, is_family, is_whole
from .outputs import STDERR, STDOUT, Output, is_part
from .program import FAILURE, INPUTS, Program
from .program_results import Sorter
from .role_keys import read_declared
from .roles import Declared

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    "budget": lambda key, value: keys.integer(key, value, 3),
    "q2": lambda key, value: keys.number(key, value, 0, 1),
    "jobs": lambda key, value: keys.integer(key, value, 1),
    "timeout": lambda key, value: keys.number(key, value, 0),
    "retries": lambda key, value: keys.integer(key, value, 0),
    "keep": lambda key, value: keys.choice(key, value, ("failed", "all")),
    "seed": lambda key, value: keys.integer(key, value, 0),
    "scale": lambda key, value: keys.choice(key, value, ("auto", "linear", "log")),
}
_KEYS = ("command", "inputs", "outputs", "templates", *_SETTINGS)
# Settings whose names an input may have too.
_JOINT_KEYS = ("correlation", "bounds")
_RESULT_KEYS = ("gradients", "noise", "partial")
_OUTPUT_KEYS = ("file", "pattern", "key", "column", "row", "sheet")
# Columns of the table of `ask` and `tell`.
_RESERVED = (*templates.BUILT_IN, "status")


@dataclass(frozen=True)
class StudyFile:
    path: Path
    # As `Study` takes them.
    inputs: dict[str, Any]
    command: tuple[str, ...]
    templates: dict[str, str]
    outputs: tuple[Output, ...]
    budget: int | None = None
    q2: float | None = None
    jobs: int = 1
    timeout: float | None = None
    retries: int = 0
    keep: str = "failed"
    seed: int = 0
    scale: str = "auto"
    # As `Study` takes them.
    correlation: Any = None
    bounds: Any = None
    partial: bool | None = None
    aim: Aim | None = None
    declared: Declared = field(default_factory=Declared)

    @property
    def varying(self) -> list[str]:
        """The inputs along which an output has a derivative."""
        return [name for name, given in self.inputs.items() if not isinstance(given, float | Categories)]

    @property
    def categories(self) -> dict[str, Marginal]:
        return {name: given._marginal for name, given in self.inputs.items() if isinstance(given, Categories)}

    @property
    def labels(self) -> list[tuple[Label, ...] | None]:
        """The labels of each input, or None for one that is not a category."""
        return [given.labels if isinstance(given, Categories) else None for given in self.inputs.values()]

    @property
    def fit_options(self) -> dict[str, Any]:
        """What `Study` and `fit` take besides the inputs."""
        options = {
            "seed": self.seed,
            "scale": self.scale,
            "correlation": self.correlation,
            "bounds": self.bounds,
            "partial": self.partial,
        }
        return {name: value for name, value in options.items() if value is not None}

    def beside(self, suffix: str) -> Path:
        return self.path.with_suffix(suffix)

    @property
    def samples(self) -> Path:
        return self.beside(".samples")

    @property
    def runs(self) -> Path:
        return self.beside(".runs")

    @property
    def output_names(self) -> list[str] | None:
        """The names of the outputs, or None if the file does not state them."""
        names = [output.name for output in self.outputs if output.name is not None]
        kept = () if self.declared.reads_derivatives else names
        claimed = self.declared.claimed(names, names, list(self.inputs), kept)
        return [name for name in names if name not in claimed] or None

    @property
    def own_files(self) -> tuple[str, str]:
        """The files that no command may overwrite: the study file and its checkpoint."""
        return str(self.path), str(self.samples)

    def program(self, partial: bool = False) -> Program:
        if not self.command:
            raise ValueError(f'{self.path} has no command; add one such as command = ["./model", "{{a}}"]')
        return Program(
            self.command,
            dict(zip(self.inputs, self.labels, strict=True)),
            self.templates,
            (*self.outputs, *self._unlisted()),
            Sorter(
                self.declared.without_levels(),
                tuple(self.inputs),
                tuple(self.varying),
                tuple(self.output_names or ()),
                partial,
            ),
            self.path.parent.resolve(),
            self.runs.resolve(),
            self.timeout,
            self.keep == "all",
        )

    def _unlisted(self) -> list[Output]:
        """Gradients and noise that `outputs` leaves out. They are sought where the first output is."""
        listed = [output.name for output in self.outputs if output.name is not None]
        wanted = self.declared.names if listed else []
        if self.declared.reads_derivatives:
            wanted += [derivative_name(y, x) for y in self.output_names or () for x in self.varying]
        first = self.outputs[0]
        return [
            Output(name, first.file, column=name, row=first.row, sheet=first.sheet)
            for name in dict.fromkeys(wanted)
            if not any(is_part(name, own) or is_part(own, name) for own in listed)
        ]


def checked_setting(key: str, value: Any, label: str) -> Any:
    return _SETTINGS[key](label, value)


def read_study_file(path: str) -> StudyFile:
    """Every mistake that can be seen without running anything is a FormatError."""
    if not path.lower().endswith(".toml"):
        raise FormatError(f"{path} is no study file, whose name ends in .toml; `init` writes one")
    with reading(path) as data:
        lines = split_lines(data, None)
        top = keys.table("", _toml(lines), (*_KEYS, *_JOINT_KEYS, *_RESULT_KEYS, "aim"))
        inputs = _inputs(top.get("inputs", {}), lines, Path(path).parent)
        study = StudyFile(
            Path(path),
            inputs,
            _command(top["command"]) if "command" in top else (),
            _templates(top.get("templates", {}), Path(path).parent),
            _outputs(top.get("outputs")),
            correlation=_correlation(top.get("correlation"), list(inputs)),
            bounds=_bounds(top.get("bounds")),
            partial=keys.switch("partial", top["partial"]) if "partial" in top else None,
            aim=read_aim(top.get("aim")),
            declared=read_declared(top.get("gradients"), top.get("noise"), inputs),
            **{key: check(key, top[key]) for key, check in _SETTINGS.items() if key in top},
        )
        if study.aim is not None and study.q2 is not None:
            raise FormatError(
                "it has both q2 and an [aim]; keep one, as aimed runs do not raise q2 everywhere"
            )
        _check_places(study)
        _check_owners(study)
    return study


def warn_of_slips(study: StudyFile) -> None:
    """Warns of things in the file that are allowed, but are usually mistakes."""
    for word in study.command[1:]:
        if (
            word not in study.templates
            and not os.path.isabs(word)
            and os.path.isfile(study.path.parent / word)
        ):
            warnings.warn(
                f"the command runs in a directory of its own, where there is no {word}; "
                f'write "{{study_dir}}/{word}" for the one beside the study file',
                stacklevel=1,
            )
    unused = _unused(study)
    if unused and not any(INPUTS in word for word in study.command):
        warnings.warn(
            f"no {{{unused[0]}}} stands in the command or a template, so the program gets that input only if "
            f"it reads {INPUTS}",
            stacklevel=1,
        )


def _toml(lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1].strip() if place else ""
        check_decoded(int(place[1]) if place else 0, line)
        hint = "; use straight quotes" if re.search("[“”‘’]", line) else ""
        hint = hint or "; it has a no-break space" * ("\xa0" in line)
        hint = hint or "; text with backslashes goes in 'single quotes'" * ("\\" in line)
        raise FormatError(f"it is not TOML: {error}{f': {line[:80]!r}' * bool(line)}{hint}") from None
    except (ValueError, RecursionError) as error:
        raise FormatError(f"it is not TOML: {error}") from None


def _inputs(entries: Any, lines: list[str], folder: Path) -> dict[str, Any]:
    inputs = {}
    for name, entry in keys.table("inputs", entries).items():
        _refuse_misplaced("inputs", name, entry)
        if keys.name("the name of an input", name).lower() in _RESERVED or re.search("[{}]", name):
            raise FormatError(
                f"an input cannot be named {name!r}; {', '.join(_RESERVED)} and braces are reserved"
            )
        _refuse_dotted_name(name, entry, lines)
        inputs[name] = distribution(f"inputs.{name}", entry, folder)
    if all(isinstance(entry, float) for entry in inputs.values()):
        raise FormatError(
            "it needs [inputs], and under it at least one line such as a = { uniform = [0, 1] }"
        )
    return inputs


def _refuse_dotted_name(name: str, entry: Any, lines: list[str]) -> None:
    """To TOML, `air.gamma = [1, 2]` is `air = { gamma = [1, 2] }`. Only the text shows which was meant."""
    if not isinstance(entry, dict) or not entry:
        return
    kind, given = next(iter(entry.items()))
    has_braces = re.compile(rf"[^#]*?(?<![\w-]){re.escape(name)}[\"']?\s*=\s*\{{")
    are_parameters = isinstance(given, dict) or (isinstance(given, list) and len(given) != 2)
    is_plain = len(entry) == 1 and (kind in UNMISTAKABLE or (are_parameters and is_family(kind)))
    if not is_plain and not any(map(has_braces.match, lines)):
        hint = "" if is_family(kind) else f" ({keys.advice(kind, UNMISTAKABLE)})"
        raise FormatError(
            f"inputs.{name}.{kind}: a dotted key has two readings. The name of an input goes in quotes, as "
            f'"{name}.{kind}" = ...; a distribution goes in braces, as {name} = {{ {kind} = ... }}{hint}'
        )


def _refuse_misplaced(section: str, name: str, entry: Any) -> None:
    """In TOML a setting at the end of the file belongs to the last table."""
    if name in _JOINT_KEYS and isinstance(entry, list):
        advice = f"{name} stands under [{section}]; move it above the first [table]"
        if section != "inputs" or any(isinstance(item, list) for item in entry):
            raise FormatError(advice)
        warnings.warn(f"{advice}, or write {name} = {{ uniform = ... }} for an input", stacklevel=1)
    if name in _RESULT_KEYS and not isinstance(entry, dict):
        advice = f"{name} stands under [{section}]; move it above the first [table]"
        if (
            isinstance(entry, bool)
            or section == "outputs"
            or (section == "inputs" and isinstance(entry, str))
        ):
            raise FormatError(advice)
        if name == "noise" and section == "inputs" and not isinstance(entry, list):
            warnings.warn(f"{advice}, or write noise = {{ fixed = ... }} for an input", stacklevel=1)
    if name in _KEYS and not isinstance(entry, dict) and (name != "scale" or isinstance(entry, str)):
        is_range = isinstance(entry, list) and name != "command" and section == "inputs"
        if not is_range:
            hint = f", or write {name} = {{ fixed = ... }} for an input" * (section == "inputs")
            raise FormatError(f"{name} stands under [{section}]; move it above the first [table]{hint}")


def _correlation(entries: Any, names: list[str]) -> Any:
    """From lines such as wind.load = 0.7, a list of ["wind", "load", 0.7], or a matrix."""
    if isinstance(entries, dict):
        if not all(isinstance(others, dict) for others in entries.values()):
            raise keys.wrong("correlation", "lines with two inputs each, such as wind.load = 0.7", entries)
        entries = [[one, other, rank] for one, others in entries.items() for other, rank in others.items()]
    if entries is None or entries == []:
        return None
    if not isinstance(entries, list) or not all(isinstance(row, list) for row in entries):
        raise keys.wrong(
            "correlation", 'a table of pairs, or a list such as [["wind", "load", 0.7]]', entries
        )
    if not any(isinstance(item, str) for row in entries for item in row):
        return [[keys.number("each of correlation", rank) for rank in row] for row in entries]
    pairs: dict[tuple[str, str], float] = {}
    for row in entries:
        if len(row) != 3:
            raise keys.wrong("each of correlation", 'two inputs and a number, as ["wind", "load", 0.7]', row)
        one, other = (keys.choice("an input of correlation", name, names) for name in row[:2])
        rank = keys.number(f"correlation.{one}.{other}", row[2])
        if pairs.setdefault((one, other), rank) != rank:
            raise FormatError(f"correlation has two values for {one} and {other}; keep one")
    return pairs


def _bounds(entries: Any) -> Any:
    """One pair for all outputs, or some by name."""
    if isinstance(entries, dict) and any(isinstance(ends, list | dict) for ends in entries.values()):
        return {name: keys.pair(f"bounds.{name}", ends, may_be_open=True) for name, ends in entries.items()}
    return None if entries is None else keys.pair("bounds", entries, may_be_open=True)


def _command(words: Any) -> tuple[str, ...]:
    if not isinstance(words, list) or not words:
        raise keys.wrong("command", 'a list of words, such as ["./model", "{a}"]', words)
    keys.text("the first word of command", words[0])
    return tuple(word if word == "" else keys.text("each word of command", word) for word in words)


def _inside(key: str, name: Any) -> str:
    path = PurePath(keys.text(key, name))
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise keys.wrong(key, "a file within the run's directory", name)
    return str(path)


def _templates(entries: Any, folder: Path) -> dict[str, str]:
    if isinstance(entries, list):
        entries = {PurePath(keys.text("each of templates", name)).name: name for name in entries}
    texts = {}
    for name, source in keys.table("templates", entries).items():
        _refuse_misplaced("templates", name, source)
        if isinstance(source, dict):
            raise FormatError(f'templates.{name}: a file name with a dot goes in quotes, as "model.in" = ...')
        target = _inside("each key of templates", name)
        if target in (STDOUT, STDERR, INPUTS, FAILURE):
            raise FormatError(f"templates: every run has a file {target} of its own; choose another name")
        path = folder / keys.text(f"templates.{name}", source)
        try:
            data = path.read_bytes()
        except OSError as error:
            close = keys.nearest(path.name, os.listdir(path.parent) if os.path.isdir(path.parent) else ())
            hint = f"; did you mean {close!r}?" if close and close != path.name else ""
            raise FormatError(f"templates: cannot open {path} ({error.strerror}){hint}") from None
        if data.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise FormatError(f"templates: {path} is in UTF-16; save it as UTF-8")
        # Any other encoding, and any line ends, pass through unchanged.
        texts[target] = data.decode(errors="surrogateescape")
    return texts


def _outputs(entries: Any) -> tuple[Output, ...]:
    if entries is None:
        return (Output(),)
    if isinstance(entries, str):
        return (Output(file=_inside("outputs", entries)),)
    if isinstance(entries, list):
        names = [keys.name("each of outputs", name) for name in entries]
        if not names or len(set(names)) < len(names):
            raise keys.wrong("outputs", "one or more distinct names", entries)
        return tuple(Output(name, column=place, among=len(names)) for place, name in enumerate(names, 1))
    return tuple(_output(*item) for item in keys.table("outputs", entries).items()) or (Output(),)


def _output(name: str, entry: Any) -> Output:
    _refuse_misplaced("outputs", name, entry)
    key = f"outputs.{keys.name('the name of an output', name)}"
    given = dict(keys.table(key, entry, _OUTPUT_KEYS))
    ways = [way for way in ("pattern", "key", "column" if "column" in given else "row") if way in given]
    if "sheet" in given and ("file" not in given or "pattern" in given or "key" in given):
        raise FormatError(f"{key}.sheet is for a cell of a workbook; give a file, and no pattern or key")
    if len(ways) > 1:
        raise FormatError(f"{key} has both {ways[0]} and {ways[1]}; keep one")
    for part, value in given.items():
        label = f"{key}.{part}"
        if part == "file":
            given[part] = _inside(label, value)
        elif part == "row":
            if "file" not in given or value == 0 or (isinstance(value, str) and value != "all"):
                raise keys.wrong(label, 'a row of a file: from 1, from -1 at its end, or "all"', value)
            given[part] = None if value == "all" else keys.integer(label, value)
        elif part in ("column", "sheet") and not isinstance(value, str):
            given[part] = keys.integer(label, value, 1)
        else:
            keys.text(label, value)
    if "pattern" in given:
        try:
            groups = re.compile(given["pattern"]).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise FormatError(f"{key}.pattern is no regular expression: {error}") from None
        if groups != 1:
            raise FormatError(f"{key}.pattern needs one group round the number, as in 'gain = (\\S+)'")
    return Output(name, **given)


def _kind_of_place(given: Any) -> str:
    if isinstance(given, Categories) and any(isinstance(label, str) for label in given.labels):
        return templates.TEXT
    return templates.WHOLE if is_whole(given) else templates.REAL


def _places(study: StudyFile) -> list[tuple[str, str]]:
    kinds = {name: _kind_of_place(given) for name, given in study.inputs.items()}
    kinds |= templates.BUILT_IN
    texts = [("command", word) for word in study.command]
    texts += [(f"the template {name}", text) for name, text in study.templates.items()]
    return [(key, word) for key, text in texts for word in templates.places(key, text, kinds)]


def _unused(study: StudyFile) -> list[str]:
    used = {word for _, word in _places(study)}
    return [name for name in study.inputs if name not in used]


def _check_places(study: StudyFile) -> None:
    names, unused = [*study.inputs, *templates.BUILT_IN], _unused(study)
    for key, word in _places(study):
        # A template's own language may use braces. So there an unknown name is refused only if it looks like
        # a misspelt input.
        if word not in names and (key == "command" or keys.nearest(word, unused)):
            templates.refuse_unknown(key, word, names if key == "command" else unused)


def _check_owners(study: StudyFile) -> None:
    """Gradients and noise must belong to outputs. If the file names those, no run is needed to see that."""
    if (names := study.output_names) is None:
        return
    if len(names) > 1 and any(source.output is None for source in study.declared.gradients):
        raise FormatError(f"gradients must say whose they are, as in gradients.{names[0]} = ...")
    for key, sources in (("gradients", study.declared.gradients), ("noise", study.declared.noise)):
        for owner in (source.output for source in sources if source.output is not None):
            if not any(is_part(owner, name) for name in names):
                raise FormatError(f"{key}.{owner}: there is no such output; {keys.advice(owner, names)}")
