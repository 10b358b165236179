"""What all layers share: errors, progress, translation, parameters, and libraries and dictionaries in memory."""
