"""Importers of the input files of other assessment programs."""
