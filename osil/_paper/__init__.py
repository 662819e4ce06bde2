"""What only the paper needs: its tables, figures and conclusions, set beside ours."""
