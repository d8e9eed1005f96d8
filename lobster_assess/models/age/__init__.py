"""The age-structured model of Wayte (2009, section 11), and the estimators that read its data."""
