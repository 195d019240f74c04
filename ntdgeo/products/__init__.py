"""What makes a run's folder ready to hand over: figures, QGIS styles and the report."""
