"""Tables whose cells have no types: find the rows, the header, and the columns of numbers."""
