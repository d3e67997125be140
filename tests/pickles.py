"""Opening the frozen pickles, which were made under NumPy 2, under every NumPy that is allowed."""

import pickle

import numpy as np


class _Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        if np.lib.NumpyVersion(np.__version__) < "1.26.1":
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def load_pickle(path):
    with open(path, "rb") as stream:
        return _Unpickler(stream).load()
