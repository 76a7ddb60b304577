"""Notifications, and what holds them back."""
