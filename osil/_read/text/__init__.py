"""Tables of text.

In: a file's bytes. Out: a header, and columns of numbers or words.
"""
