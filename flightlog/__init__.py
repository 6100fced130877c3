"""Flight logs: recording as MCAP, reading, reports and export."""
