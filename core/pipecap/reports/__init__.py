"""Results, and their forms: terminal tables, text formats, figures and HTML."""
