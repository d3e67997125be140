"""`multilattice init`."""

import os
import shlex
from argparse import ArgumentParser, Namespace

from .._base.atomic import replacing
from ._destinations import check_place
from ._files import is_study_file, say

HELP = "write a study file to edit, with every choice explained"

_TEXT = """\
# A study for multilattice. Edit it, then:  multilattice run {name}

# The program, as a list of words. It runs once per point, in a directory of its own, and no shell sees
# it. {{NAME}} is an input's value, {{study_dir}} the directory of this file, and {{id}} the run's number.
# Yours may look like  ["python", "{{study_dir}}/model.py", "--load", "{{load}}"].  This one is a stand-in.
command = ["awk", "-v", "OFMT=%.17g", "BEGIN {{ print ARGV[1] * ARGV[2] ^ 3 / ARGV[3] }}", "{{load}}", "{{length}}", "{{stiffness}}"]

# Settings come before the first [table]. Flags of `run` with the same names take their place.
budget = 40         # the most runs in all, failed ones too. Raise it and run again to go on.
# q2 = 0.999        # stop once this share of each output's variance is predicted
# jobs = 4          # runs at a time
# timeout = 600     # seconds, after which a run is ended and has failed
# retries = 1       # further tries of a run that fails
# keep = "all"      # keep the directories of good runs too, and not only those that failed
# bounds = [0, inf] # what no output can pass
# partial = true    # a run that lacks some outputs counts for its others
# noise = 0.01      # the known standard deviation of each value, or the name of the result that holds it
# gradients = true  # results named like dy/dx are derivatives. For a list of them: gradients.y = "NAME"

[inputs]            # independent, but for the [correlation] below
load = {{ normal = [1000, 100] }}         # mean, standard deviation
length = {{ uniform = [1.9, 2.1] }}       # low, high
stiffness = {{ lognormal = [12, 0.1] }}   # mean and standard deviation of the natural logarithm
# a = {{ loguniform = [1e-6, 1e-3] }}
# b = {{ truncated_normal = {{ mean = 5, std = 1, low = 3, high = 7 }} }}
# c = {{ triangular = [0, 1, 4] }}        # low, mode, high
# d = {{ integers = [1, 6] }}             # both ends count
# e = {{ choice = [0.5, 1, 2] }}
# f = {{ scipy.t = {{ df = 5, loc = 1, scale = 2 }} }}   # any of scipy.stats, if that is installed
# g = 9.81                              # fixed
# h = {{ periodic = [0, 360] }}           # an angle, or a time of day
# i = {{ categories = ["steel", "brass"] }}   # or with weights: {{ steel = 3, brass = 1 }}
# j = {{ empirical = {{ file = "wind.csv", column = "speed" }} }}   # or a list of observations

# Spearman's rank correlations.
# [correlation]
# load.length = 0.7

# What the runs are for. Without an aim they are spread evenly.
# [aim]
# above = 0.08                          # the probability of this; or below. Among several: output = "sag"
# Or in its place:  minimize = "mass"  and  subject_to = {{ sag = {{ high = 10 }} }}

# Files to make in each run's directory, from files beside this one. {{load}} or {{load:.6e}} is filled in.
# [templates]
# "model.inp" = "model.template"

# Without this table, the outputs are the last line that the program prints: bare numbers, or one JSON
# object of named numbers. An exit code other than 0 is a failed run.
# [outputs]
# gain = {{ pattern = 'gain\\s*=\\s*(\\S+)' }}              # the last match in what it prints, or in a file
# stress = {{ file = "result.json", key = "beam.stress" }}
# heat = {{ file = "history.csv", column = "T" }}         # in the last row, or row = 1, or row = "all"
"""  # noqa: E501


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", default="study.toml", help="default: %(default)s")


def run(arguments: Namespace) -> None:
    path = arguments.file
    check_place(path)
    if not is_study_file(path):
        raise ValueError(f"the name of a study file ends in .toml, and {path} does not")
    if os.path.lexists(path):
        raise ValueError(f"{path} exists already; choose another name, or delete it")
    name = os.path.basename(path)
    with replacing(path) as stream:
        stream.write(_TEXT.format(name=shlex.quote(name) if name.isprintable() else "FILE").encode())
    say(f"wrote {path}; edit it, then: multilattice run {shlex.quote(path)}")
