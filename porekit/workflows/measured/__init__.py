"""The workflows for logs, measurements and their fits."""
