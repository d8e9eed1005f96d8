"""Reference points of the length model: MSY, spawners per recruit, and the sloping control rule."""
