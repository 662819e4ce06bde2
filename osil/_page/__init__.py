"""One study's own page, and its figures."""
