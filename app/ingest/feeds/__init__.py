"""Requests to other servers: downloading feeds and posting to webhooks."""
