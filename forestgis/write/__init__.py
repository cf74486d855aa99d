"""GeoPackage, QGIS styles and project, maps, report and work list."""
