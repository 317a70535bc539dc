"""A study as a paper: tables, figures, and the LaTeX and HTML that join them."""
