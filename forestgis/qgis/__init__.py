"""What runs inside QGIS, and the packing of it."""
