"""Tables, rasters, vectors and text. Nothing here knows of any disease."""
