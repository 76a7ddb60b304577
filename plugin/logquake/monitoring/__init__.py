"""How the connector is watched: Prometheus metrics, health routes and ECS logs."""
