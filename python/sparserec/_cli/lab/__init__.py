"""The commands for pooled testing. They need no extra, except for workbooks."""
