"""Generated code, models, pictures and reports."""
