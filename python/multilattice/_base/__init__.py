"""What everything else stands on: checks, errors, atomic writes, progress and threads."""
