"""The layers, legends and fields of a projection, which `project` and `assess` both write."""
