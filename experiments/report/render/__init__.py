"""From tables and figures to files: LaTeX, Markdown, CSV, the page and the document."""
