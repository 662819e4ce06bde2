"""`osil bundle`: a folder's analysis in one zip file, from which a reviewer can rerun it."""
