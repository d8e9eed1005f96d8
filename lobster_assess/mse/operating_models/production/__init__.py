"""Production models as operating models, either fitted or stated in a plan."""
