"""The workflows for networks and their runs."""
