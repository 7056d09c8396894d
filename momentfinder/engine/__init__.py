"""Work on a model alone: count moment conditions, derive them and prove them; and find identified sets."""
