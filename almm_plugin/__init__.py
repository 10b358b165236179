"""Everything but the Processing provider. Only `plugin` imports qgis."""
