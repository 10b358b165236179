"""What the reports of jobs say. `formats/reports` draws and writes them."""
