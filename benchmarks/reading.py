"""CPU seconds that `read_table` takes for a million rows, beside NumPy's `loadtxt` on the plainest file."""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import multilattice as ml

ROWS = 1_000_000


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    rng = np.random.default_rng(0)
    plain = "a,b,c,y\n" + "".join(
        "{!r},{!r},{!r},{!r}\n".format(*row) for row in rng.normal(size=(ROWS, 4)).tolist()
    )
    whole = "".join("{},{},{},{}\n".format(*row) for row in rng.integers(-99, 99, (ROWS, 4)).tolist())
    files = {
        "commas": plain,
        "blanks": plain.replace(",", " "),
        "decimal commas": plain.replace(",", ";").replace(".", ","),
        "a status column": plain.replace("\n", ",ok\n").replace("y,ok", "y,status"),
        "integers": whole,
    }
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text(plain)
        print(f"{'numpy.loadtxt':16} {seconds(lambda: np.loadtxt(path, delimiter=',', skiprows=1)):.2f}")
        for name, text in files.items():
            path.write_text(text)
            print(f"{name:16} {seconds(partial(ml.read_table, path, integers=text is whole)):.2f}")


if __name__ == "__main__":
    main()
