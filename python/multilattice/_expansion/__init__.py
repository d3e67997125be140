"""The terms of a series and the function that they define. Its accuracy is kept apart, in `_accuracy`."""
