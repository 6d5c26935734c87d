"""The web page, the JSON API and the metrics, served from a process of their own."""
