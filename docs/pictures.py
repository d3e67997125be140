"""Draws the tutorials' pictures into docs/figures, from their own snippets: `python docs/pictures.py`."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parent
TUTORIALS = ("tutorial.md", "transform.md", "integrals.md")
SNIPPET = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def main() -> None:
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in TUTORIALS:
            code = "\n".join(SNIPPET.findall((DOCS / page).read_text("utf-8")))
            exec(compile(code, page, "exec"), {})
        os.chdir(DOCS)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, DOCS / "figures")


if __name__ == "__main__":
    main()
