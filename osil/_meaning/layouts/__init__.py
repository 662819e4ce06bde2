"""How the samples lie in a table: in its rows or columns, as a long table, or as distances."""
