"""What has not yet been seen: how many units will fail, and when."""
