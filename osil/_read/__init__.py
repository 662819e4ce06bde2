"""One reader for every kind of file: unpack, parse to a Table, then turn it into samples."""
