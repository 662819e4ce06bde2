"""From a file to one AnnData: its kind, its recipe and its picture."""
