"""reports/STUDY/comparison.html."""
