"""One file for each format. Each has `read(source) -> Table`, and a line in `recognise.py`."""
