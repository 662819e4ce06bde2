"""The formats, by family. `_read.recognise.FORMATS` lists them.

In: a `Source`, which `is_x` recognises. Out: the `Table` that `read_x` makes of it.
"""
