"""Running a program once per point, each time in a directory of its own."""

import errno
import hashlib
import json
import os
import selectors
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, TypeAlias

from .._base.errors import FormatError
from .._sampling.results import RunError, RunResults
from . import supervisor, templates
from .outputs import STDERR, STDOUT, Output, read_outputs
from .program_results import MissingOutputs, Sorter

INPUTS, FAILURE = "inputs.json", "failure.txt"
# What a sampler puts before the cause of a failed run.
REASON_PREFIX = "raised RunFailed: "
_LOCK, _RESULTS = ".lock", ".results"
# How often a run under way asks whether it is still wanted.
_POLL_SECONDS = 0.1
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# A run that is stopped by a signal starts again. After this many starts it counts as failed; it may, for
# example, be killed for using too much memory.
_MOST_STARTS = 3
# The exit codes after SIGHUP, SIGINT, SIGKILL and SIGTERM: of a program, and of a shell that ran it.
_TOLD_TO_STOP = (-1, -2, -9, -15, 129, 130, 137, 143)

# The programs in this process whose runs are to end at once, by their directory of runs.
_stopped: set[Path] = set()
# The lifeline of each supervisor that this process has started, with its directory of runs.
_lifelines: dict[IO[bytes], Path] = {}

_Values: TypeAlias = Mapping[str, float | str]


class RunFailed(RunError):
    """The program gave no results at this point, or not all of them."""

    def __repr__(self) -> str:
        return f"RunFailed: {self}"


class _Interrupted(Exception):
    """The program was stopped by a signal. The argument is the exception to raise if that keeps happening."""


class Halt(BaseException):
    """Ends the whole study, for a cause that has nothing to do with the point.

    It is not an `Exception`, since that would be recorded as a failed run.
    """


def run_directory(runs: Path, number: int) -> Path:
    return runs / f"{number:06}"


@dataclass(frozen=True)
class Program:
    """A function of (point, id) for a sampler. It can be sent to workers that share the file system.

    A run's directory tells how far the run came, so one that finished is never started again, even if
    its values did not reach the journal.
    """

    command: tuple[str, ...]
    # The inputs in order, with the labels of those that are categories.
    inputs: Mapping[str, Sequence[float | str] | None]
    # The text of each file to fill in, by its name in the run's directory.
    templates: Mapping[str, str]
    outputs: tuple[Output, ...]
    sorter: Sorter
    study_dir: Path
    runs: Path
    timeout: float | None = None
    keeps_all: bool = False

    @cached_property
    def fingerprint(self) -> str:
        sheets = [(output.name, output.sheet) for output in self.outputs if output.sheet is not None]
        parts = (self.command, dict(self.templates), self.outputs, *sheets)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def check(self, is_local: bool) -> None:
        """Refuses a program that cannot be started from here."""
        if os.name != "posix":
            raise ValueError("`run` needs Linux, macOS or WSL; elsewhere use `ask` and `tell`")
        if not is_local or self._is_filled_in(self.command[0]):
            return
        word = templates.fill(self.command[0], {"study_dir": str(self.study_dir)})
        if "{" not in self.command[0].replace("{study_dir}", "") and not shutil.which(self._located(word)):
            if os.path.isfile(self.study_dir / word):
                cause = "is not executable" if os.sep in word else f"is not on the PATH; write ./{word}"
            else:
                cause = "was not found" + "; each word of the command is an item of its own" * (" " in word)
            raise ValueError(f"command: the program {word!r} {cause}")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Runs that are under way in this process end with the block."""
        _stopped.discard(self.runs)
        try:
            yield
        finally:
            self.stop()

    def stop(self) -> None:
        """Stops the runs of this process. None that ends later counts as finished. Safe in a signal
        handler.
        """
        _stopped.add(self.runs)
        for lifeline, runs in list(_lifelines.items()):
            if runs == self.runs:
                lifeline.close()

    def tidy(self, recorded: Sequence[int]) -> None:
        """Removes the directories of good runs whose values are safe elsewhere."""
        present = set(os.listdir(self.runs)) if self.runs.is_dir() and not self.keeps_all else set()
        for directory in (run_directory(self.runs, number) for number in recorded):
            # A directory with other files in it was kept on purpose.
            if directory.name in present and set(os.listdir(directory)) <= {_LOCK, _RESULTS}:
                shutil.rmtree(directory, ignore_errors=True)

    def forget(self, numbers: Sequence[int] | None = None) -> None:
        """Discards the results that the directories of these runs hold, or those of all runs."""
        chosen = (
            self.runs.glob("[0-9]*/") if numbers is None else (run_directory(self.runs, n) for n in numbers)
        )
        for directory in filter(Path.is_dir, chosen):
            for name in (_RESULTS, supervisor.FINISHED):
                (directory / name).unlink(missing_ok=True)

    def __call__(self, point: Sequence[float], number: int) -> RunResults:
        pairs = zip(self.inputs.items(), map(float, point), strict=True)
        values = {name: x if labels is None else labels[int(x)] for (name, labels), x in pairs}
        directory, stamp = run_directory(self.runs, number), json.dumps([self.fingerprint, values])
        try:
            directory.mkdir(parents=True, exist_ok=True)
            with self._locked(directory) as lock:
                results = self._recovered(directory, stamp)
                if results is None:
                    results = self._attempt(directory, stamp, values, number, lock)
                if not self.keeps_all:
                    # What cannot be removed stays, and is no reason to drop the results.
                    with suppress(OSError):
                        _empty(directory, but=(_LOCK, _RESULTS))
                return results
        except OSError as error:
            advice = "make room" if error.errno in _NO_ROOM else "mend that"
            raise Halt(
                f"cannot write in {directory} ({error.strerror}). The finished runs are safe: {advice}, "
                "and run again to go on"
            ) from None

    def _attempt(self, directory: Path, stamp: str, values: _Values, number: int, lock: int) -> RunResults:
        starts = 0
        try:
            while True:
                command, starts = self._prepare(directory, stamp, values, number), starts + 1
                try:
                    self._supervise(command, directory, lock)
                    return self._collect(directory, stamp)
                except _Interrupted as interruption:
                    if starts == _MOST_STARTS:
                        raise interruption.args[0] from None
        except (RunFailed, FormatError) as error:
            (directory / supervisor.FINISHED).unlink(missing_ok=True)
            # If this cannot be written, the disk is to blame and not the point.
            (directory / FAILURE).write_text(f"{error}\ncommand: {json.dumps(command)}\n", "utf-8", "replace")
            failure = RunFailed(str(error))
            failure.results = error.results if isinstance(error, MissingOutputs) else None
            raise failure from None

    def _prepare(self, directory: Path, stamp: str, values: _Values, number: int) -> list[str]:
        """Fills the directory afresh, and returns the command."""
        places: dict[str, float | str] = {**values, "id": number}
        places |= {"study_dir": str(self.study_dir), "run_dir": str(directory)}
        _empty(directory, but=(_LOCK,))
        (directory / supervisor.STARTED).write_text(stamp)
        (directory / INPUTS).write_text(json.dumps(values) + "\n")
        for name, text in self.templates.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            (directory / name).write_bytes(templates.fill(text, places).encode(errors="surrogateescape"))
        command = [templates.fill(word, places) for word in self.command]
        if self._is_filled_in(self.command[0]):
            (directory / command[0]).chmod(0o755)
        else:
            command[0] = self._located(command[0])
        return command

    def _collect(self, directory: Path, stamp: str) -> RunResults:
        gaps: dict[str, str] = {}
        found = read_outputs(self.outputs, directory, gaps)
        results = self.sorter.results(found, gaps)
        try:
            (directory / _RESULTS).write_text(json.dumps([stamp, found, gaps]))
        except OSError:
            # On a full disk a number may have lost its last digits.
            (directory / supervisor.FINISHED).unlink(missing_ok=True)
            raise
        return results

    def _recovered(self, directory: Path, stamp: str) -> RunResults | None:
        with suppress(FileNotFoundError, ValueError, TypeError):
            # Earlier releases wrote no gaps.
            theirs, found, *gaps = json.loads((directory / _RESULTS).read_bytes())
            if theirs == stamp:
                return self.sorter.results(dict(found), dict(*gaps))
        with suppress(FileNotFoundError, ValueError):
            if (directory / supervisor.FINISHED).read_text() == stamp:
                return self._collect(directory, stamp)
        return None

    def _is_filled_in(self, word: str) -> bool:
        """Whether the program is itself one of the templates."""
        return os.sep in word and os.path.normpath(word.removeprefix("{run_dir}/")) in self.templates

    def _located(self, word: str) -> str:
        return str(self.study_dir / word) if os.sep in word else word

    @contextmanager
    def _locked(self, directory: Path) -> Iterator[int]:
        """Locks a run's directory. It waits while the supervisor of an earlier attempt is still
        cleaning up.
        """
        import filelock

        with open(directory / _LOCK, "ab") as stream:
            # If the file system has no locks, the lock of the checkpoint still keeps other studies out.
            with suppress(OSError):
                while self._is_wanted() and not filelock.lock_descriptor(stream.fileno(), blocking=False):
                    time.sleep(_POLL_SECONDS)
            if not self._is_wanted():
                raise Halt("the study was stopped")
            yield stream.fileno()

    def _is_wanted(self) -> bool:
        if (distributed := sys.modules.get("distributed")) is not None:
            # Dask cannot stop a thread, but marks its task once the client has cancelled it or died.
            with suppress(ValueError, KeyError, AttributeError):
                worker = distributed.get_worker()
                return bool(worker.state.tasks[worker.get_current_task()].state != "cancelled")
        return self.runs not in _stopped

    def _supervise(self, command: list[str], directory: Path, lock: int) -> None:
        script = [sys.executable, "-I", "-S", supervisor.__file__, str(lock), str(self.timeout or "inf")]
        with subprocess.Popen(
            [*script, STDOUT, STDERR, *command],
            bufsize=0,
            cwd=directory,
            env={**os.environ, "PWD": str(directory)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[lock],
            start_new_session=True,
        ) as process:
            assert process.stdin is not None
            assert process.stdout is not None
            _lifelines[process.stdin] = self.runs
            try:
                words = _listen(process.stdout.fileno(), process.stdin.close, self._is_wanted).split()
            finally:
                del _lifelines[process.stdin]
        if self.runs in _stopped or words[:1] == ["stopped"]:
            (directory / supervisor.FINISHED).unlink(missing_ok=True)
            raise Halt("the study was stopped. The finished runs are saved: run again to go on")
        if len(words) != 2:
            raise Halt(f"the process that watched the run in {directory} died; run again to go on")
        ending, code = words[0], int(words[1])
        if ending == "signalled":
            raise _Interrupted(Halt(f"the run in {directory} keeps being told to stop; run again to go on"))
        if ending == "unstarted":
            if code in _NO_ROOM:
                raise OSError(code, os.strerror(code))
            hint = "; does its first line name an interpreter that exists?" * os.path.isfile(command[0])
            raise Halt(f"cannot start {command[0]!r}: {os.strerror(code)}{hint}")
        if ending == "timeout":
            raise RunFailed(f"it passed the time limit of {self.timeout:g} s")
        if code:
            how = f"exited with code {code}" if code > 0 else f"was killed by signal {-code}"
            how += f" ({signal.strsignal(-code)})" if code < 0 else ""
            failure = RunFailed(f"it {how}{_last_words(directory / STDERR)}")
            raise _Interrupted(failure) if code in _TOLD_TO_STOP else failure


def _listen(descriptor: int, hang_up: Callable[[], None], is_wanted: Callable[[], bool]) -> str:
    """Reads a pipe to its end. Meanwhile it calls `hang_up` if the run is no longer wanted."""
    heard = b""
    # select() itself takes no descriptor past 1023.
    with selectors.DefaultSelector() as selector:
        selector.register(descriptor, selectors.EVENT_READ)
        while True:
            if not selector.select(_POLL_SECONDS):
                if not is_wanted():
                    hang_up()
            elif piece := os.read(descriptor, 4096):
                heard += piece
            else:
                return heard.decode()


def _last_words(log: Path) -> str:
    with suppress(OSError), open(log, "rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - 4096))
        if lines := stream.read().decode(errors="replace").strip().splitlines():
            return f", saying {lines[-1].strip()[:200]!r}"
    return ""


def _empty(directory: Path, but: Sequence[str]) -> None:
    for path in directory.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        elif path.name not in but:
            path.unlink()
