"""Put into words what was noticed in the rows. No finding spells an identifier."""
