"""Supervises one run of a program: makes sure that the program ends, and reports how it ended.

It is run as a script, in the run's directory, and imports little so that it starts quickly. Its standard
input is a pipe from multilattice, the *lifeline*. That closes when multilattice no longer wants the run, or
dies in any way, and the supervisor then ends the program. It prints how the run ended: a word and a number.

A program that is told to stop may still exit with 0, so its exit code does not prove that it finished. We
accept it as finished only if no signal arrives, until a moment after its exit, at multilattice, at this
process or at the program's process group. A helper process in that group, the *witness*, listens for such a
signal.
"""

import os
import select
import signal
import sys
import time
from contextlib import suppress

# The file that describes the run has the first name, and the second once the program has succeeded.
STARTED, FINISHED = ".started", ".finished"
# How long a program gets to tidy up after SIGTERM, such as to hand back a licence.
GRACE_SECONDS = 1.0
# A batch queue signals a job's processes one after another, so the program may have exited before the signal
# reaches the others. We wait for it for a share of the run's time, within bounds. We wait longer if the
# program handles SIGTERM, since only such a program can exit with 0 when it is stopped.
_SETTLING_SHARE, _LEAST_SETTLING, _HANDLER_SETTLING, _MOST_SETTLING = 0.05, 0.02, 0.3, 2.0
_POLL_SECONDS = 0.02
# The exit codes of a witness: it heard nothing, a signal from the program itself, or one from outside.
_QUIET, _FROM_INSIDE, _FROM_OUTSIDE = range(3)
_PR_SET_CHILD_SUBREAPER = 36


def main(limit: float, stdout: str, stderr: str, command: list[str]) -> None:
    _adopt_orphans()
    alarm, bell = os.pipe()
    os.set_blocking(bell, False)
    signal.set_wakeup_fd(bell)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    try:
        logs = [os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666) for name in (stdout, stderr)]
        files = [os.open(os.devnull, os.O_RDONLY), *logs]
        child = os.posix_spawnp(
            command[0],
            command,
            os.environ,
            file_actions=[(os.POSIX_SPAWN_DUP2, file, place) for place, file in enumerate(files)],
            setpgroup=0,
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
    except OSError as error:
        _say(f"unstarted {error.errno}")
        return
    try:
        ending = _Watch(child, alarm).ending(limit)
        if ending == "exit 0":
            # Renaming works on a full disk, and records the success even if multilattice has died.
            os.rename(STARTED, FINISHED)
    finally:
        _end_all(child)
    _say(ending)


class _Watch:
    """Watches one run, from the start of its program until it is known how that ended."""

    def __init__(self, child: int, alarm: int) -> None:
        self._child, self._alarm = child, alarm
        self._guard, self._witness = _start_guard(child), _start_witness(child)
        # The exit codes of the children that have ended.
        self._codes: dict[int, int] = {}
        self._is_stopped = False

    def ending(self, limit: float) -> str:
        start, settling = time.monotonic(), _LEAST_SETTLING
        while self._child not in self._codes and not self._is_stopped:
            if (spent := time.monotonic() - start) >= limit:
                return "timeout 0"
            self._listen(min(max(_POLL_SECONDS, _SETTLING_SHARE * spent), limit - spent))
            if settling < _HANDLER_SETTLING and _handles_sigterm(self._child):
                settling = _HANDLER_SETTLING
            self._reap()
        now = time.monotonic()
        deadline = now + min(max(settling, _SETTLING_SHARE * (now - start)), _MOST_SETTLING)
        while not self._is_stopped and (left := deadline - time.monotonic()) > 0:
            self._listen(left)
        if self._is_stopped:
            return "stopped 0"
        was_signalled = self._group_was_signalled()
        self._listen(0)
        word = "stopped" if self._is_stopped else "signalled" if was_signalled else "exit"
        return f"{word} {self._codes[self._child]}"

    def _listen(self, seconds: float) -> None:
        """Waits until a child ends, the lifeline closes, a signal comes, or the time is up."""
        ready = select.select([0, self._alarm], [], [], seconds)[0]
        if 0 in ready or (self._alarm in ready and set(os.read(self._alarm, 4096)) != {signal.SIGCHLD}):
            self._is_stopped = True

    def _reap(self) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                self._codes[ended[0]] = os.waitstatus_to_exitcode(ended[1])

    def _group_was_signalled(self) -> bool:
        """Whether the group got a signal from outside. A script's own `kill 0`, to end its children, is no
        such one.
        """
        heard = self._dismiss(self._witness)
        guard_was_hit = self._dismiss(self._guard) not in (_QUIET, -signal.SIGVTALRM)
        return heard != _FROM_INSIDE and (heard != _QUIET or guard_was_hit)

    def _dismiss(self, helper: int | None) -> int:
        """Ends a helper and returns its exit code.

        Any signal that is already pending for it has a lower number than SIGVTALRM, and so is handled first.
        """
        if helper is None:
            return _QUIET
        if helper not in self._codes:
            os.kill(helper, signal.SIGVTALRM)
            os.kill(helper, signal.SIGCONT)
            self._codes[helper] = os.waitstatus_to_exitcode(os.waitpid(helper, 0)[1])
        return self._codes[helper]


def _say(text: str) -> None:
    with suppress(OSError):
        os.write(1, f"{text}\n".encode())


def _adopt_orphans() -> None:
    """On Linux, makes this process the parent of all orphaned descendants, even those that leave
    the group.
    """
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _handles_sigterm(process: int) -> bool:
    """Whether the process or a descendant has a handler for SIGTERM. False on systems without /proc."""
    with suppress(OSError, ValueError, IndexError):
        with open(f"/proc/{process}/status", "rb") as stream:
            if int(stream.read().partition(b"SigCgt:")[2].split()[0], 16) >> (signal.SIGTERM - 1) & 1:
                return True
        with open(f"/proc/{process}/task/{process}/children", "rb") as stream:
            return any(_handles_sigterm(int(child)) for child in stream.read().split())
    return False


def _start_guard(group: int) -> int | None:
    """Starts the *guard*: a process that kills the program's group if the supervisor itself is killed."""
    # The writing end stays open for as long as this process lives.
    actions = [(os.POSIX_SPAWN_DUP2, os.pipe()[0], 0)]
    with suppress(OSError):
        return os.posix_spawn(
            "/bin/sh",
            ["sh", "-c", "read _; kill -9 0"],
            {},
            file_actions=actions,
            setpgroup=group,
            setsigdef=(signal.SIGVTALRM,),
            setsigmask=(),
        )
    return None


def _start_witness(group: int) -> int | None:
    """Starts the witness, whose exit code tells who signalled the group.

    Where there is no witness, the guard's death shows that a signal came.
    """
    if sys.platform == "darwin":
        return None
    names = ("HUP", "INT", "QUIT", "USR1", "USR2", "TERM", "XCPU", "VTALRM")
    numbers, parent = [getattr(signal, f"SIG{name}") for name in names], os.getpid()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    witness = None
    with suppress(OSError):
        witness = os.fork()
        if witness == 0:
            try:
                os._exit(_witness(group, parent, numbers))
            finally:
                os._exit(_FROM_OUTSIDE)
        os.setpgid(witness, group)
    signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return witness


def _witness(group: int, parent: int, numbers: list[int]) -> int:
    # multilattice reads the supervisor's output until every process that holds it has closed it.
    os.close(1)
    while (heard := signal.sigtimedwait(numbers, 5 * _POLL_SECONDS)) is None:
        if os.getppid() != parent:
            os.killpg(group, signal.SIGKILL)
    if heard.si_signo == signal.SIGVTALRM:
        return _QUIET
    with suppress(OSError):
        if heard.si_pid == group or (heard.si_pid > 0 and os.getsid(heard.si_pid) == os.getsid(0)):
            return _FROM_INSIDE
    return _FROM_OUTSIDE


def _end_all(group: int) -> None:
    deadline, number = time.monotonic() + GRACE_SECONDS, int(signal.SIGTERM)
    # A process that is stuck in the kernel cannot be ended, and is not waited for.
    while _signal_all(group, number) and time.monotonic() < deadline + 5 * GRACE_SECONDS:
        time.sleep(0.005)
        number = 0 if time.monotonic() < deadline else signal.SIGKILL


def _signal_all(group: int, number: int) -> bool:
    """Whether anything was left to signal."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    strays = [child for child in _children() if os.getpgid(child) != group]
    for stray in strays:
        with suppress(OSError):
            os.kill(stray, number)
    try:
        os.killpg(group, number)
    except OSError:
        return bool(strays)
    return True


def _children() -> list[int]:
    """The children of this process. The list is empty on systems without /proc."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        processes = [int(name) for name in os.listdir("/proc") if name.isdecimal()]
    except (OSError, AttributeError):
        return []
    children = []
    for process in processes:
        with suppress(OSError, IndexError), open(f"/proc/{process}/stat", "rb") as stream:
            if int(stream.read().rpartition(b")")[2].split()[1]) == os.getpid():
                children.append(process)
    return children


if __name__ == "__main__":
    # The lock on the directory is held until all has ended, but is not the program's to keep.
    os.set_inheritable(int(sys.argv[1]), False)
    main(float(sys.argv[2]), sys.argv[3], sys.argv[4], sys.argv[5:])
