"""The age-structured operating model of Wayte (2009, section 11)."""
