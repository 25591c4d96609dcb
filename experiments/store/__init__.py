"""What a run leaves behind: its record and thumbnails, in a folder that processes share."""
