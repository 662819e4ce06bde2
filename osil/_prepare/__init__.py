"""Apply a complete study to its file. Nothing is guessed here.

In: a file and the study's keys. Out: one AnnData, with points under a metric and a picture of them,
whatever the kind of data. New samples are prepared the same way.
"""
