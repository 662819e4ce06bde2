"""Many labelled sets, and every method on each.

In: the rows of a collection's table. Out: a record of scores for each set, and from all of them
the tables, the tests and the page.
"""
