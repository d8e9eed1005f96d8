"""Figures, tables and pages, drawn from a result folder's tables and summary. No statistics are computed here."""
