"""The other methods on a study: their scores, tables and figures."""
