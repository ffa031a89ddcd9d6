"""Draws what src/plot has gathered. It needs only matplotlib, so that it also works without the extension."""
