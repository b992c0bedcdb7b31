"""A study's page and its charts."""
