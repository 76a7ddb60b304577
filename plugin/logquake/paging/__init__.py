"""From alerts to notifications: what is suppressed, what is queued, and how it is sent."""
