"""Figures, and pages to hand over. Matplotlib and Jinja2 are imported with these modules, not before."""
