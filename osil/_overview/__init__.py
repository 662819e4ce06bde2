"""All the studies of a folder, whichever run made them: their index, and the methods' ranks."""
