"""Where a function lives and how it is written: inputs, bases and sets of frequencies."""
