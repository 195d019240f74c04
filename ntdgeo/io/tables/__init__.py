"""Tables as users save them. Nothing here knows of any disease."""
