"""Files: the archive of plans and series, and tables of text."""
