"""Statistics under the inputs' distribution, as functions of an expansion and its accuracy."""
