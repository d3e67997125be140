"""CPU seconds that `read_table` takes for four million numbers, beside NumPy's `loadtxt` on a plain file."""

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
    numbers = rng.normal(size=(ROWS, 4))
    rows = numbers.tolist()
    plain = "a,b,c,y\n" + "".join("{!r},{!r},{!r},{!r}\n".format(*row) for row in rows)
    whole = "".join("{},{},{},{}\n".format(*row) for row in rng.integers(-99, 99, (ROWS, 4)).tolist())
    files = {
        "commas": plain,
        "blanks": plain.replace(",", " "),
        "decimal commas": plain.replace(",", ";").replace(".", ","),
        "a status column": plain.replace("\n", ",ok\n").replace("y,ok", "y,status"),
        "integers": whole,
        "Fortran's D": "".join("{:.8E} {:.8E} {:.8E} {:.8E}\n".format(*row) for row in rows).replace(
            "E", "D"
        ),
        "complex": "a,y\n" + "".join("{!r}{:+}j,{!r}{:+}j\n".format(*row) for row in rows),
        "10,000 columns": "".join(
            ",".join(map(repr, row)) + "\n" for row in numbers.reshape(-1, 10_000).tolist()
        ),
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
