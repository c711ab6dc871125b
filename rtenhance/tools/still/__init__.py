"""One clear picture out of the frames around a moment."""
