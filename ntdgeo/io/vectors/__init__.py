"""GIS layers, read and written. Nothing here knows of any disease."""
