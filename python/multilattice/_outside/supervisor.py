"""Stands between multilattice and one run of a program, and sees to it that the program ends.

It is run as a script, in the run's directory, and imports little so that it starts quickly. Its
standard input is a lifeline: that closes when multilattice is done with the run, or dies in any way.
It prints how the run ended: a word and a number.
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
        _guard(child)
        ending = _wait(child, time.monotonic() + limit, alarm)
        if ending == "exit 0":
            # A new name needs no room on the disk, and says "finished" even if multilattice is gone.
            os.rename(STARTED, FINISHED)
    finally:
        _end_all(child)
    _say(ending)


def _say(text: str) -> None:
    with suppress(OSError):
        os.write(1, f"{text}\n".encode())


def _adopt_orphans() -> None:
    """On Linux, processes that leave the group still come back to this one."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _guard(group: int) -> None:
    """Puts a process in the group that kills it if this one dies, as `pkill -9 python` would have it."""
    # The writing end stays open for as long as this process lives.
    actions = [(os.POSIX_SPAWN_DUP2, os.pipe()[0], 0)]
    with suppress(OSError):
        os.posix_spawn(
            "/bin/sh", ["sh", "-c", "read _; kill -9 0"], {}, file_actions=actions, setpgroup=group
        )


def _wait(child: int, deadline: float, alarm: int) -> str:
    is_stopped = False
    while True:
        ended, status = os.waitpid(-1, os.WNOHANG)
        if ended == child:
            return f"exit {os.waitstatus_to_exitcode(status)}"
        if ended:
            continue
        if is_stopped or time.monotonic() >= deadline:
            return "stopped 0" if is_stopped else "timeout 0"
        ready = select.select([0, alarm], [], [], min(max(deadline - time.monotonic(), 0), 3600))[0]
        is_stopped = 0 in ready or (alarm in ready and set(os.read(alarm, 4096)) != {signal.SIGCHLD})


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
    """Of this process, where there is a /proc to tell."""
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
