"""What only the paper needs: its claims, the seeds, and the pages that set them beside ours."""
