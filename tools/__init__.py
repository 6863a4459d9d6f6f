"""What the developer's commands share."""
