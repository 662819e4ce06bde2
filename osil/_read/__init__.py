"""Read a file. It knows formats, and guesses nothing of meaning.

In: a file, an archive or a folder, and `Options`. Out: a typed `Table`. Start at `recognise`.
"""
