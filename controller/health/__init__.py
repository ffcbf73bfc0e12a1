"""Knowing when the controller cannot know."""
