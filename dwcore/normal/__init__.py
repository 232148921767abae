"""The normal form: a model or a block without what is only its spelling, and the way back."""
