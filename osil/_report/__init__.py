"""The two self-contained HTML pages."""
