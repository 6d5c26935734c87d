"""xLights: whole shows and single models in, and a show folder out."""
