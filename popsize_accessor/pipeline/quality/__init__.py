"""Put into words what was noticed in the data and could bias the estimates."""
