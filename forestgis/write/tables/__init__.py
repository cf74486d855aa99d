"""Layers and tables as files: GeoPackage, shapefiles, GeoTIFF, CSV and Excel."""
