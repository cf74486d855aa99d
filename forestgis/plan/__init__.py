"""The result as tables: units, treatment units, old-forest patches, goals and summaries."""
