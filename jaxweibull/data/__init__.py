"""Life data, schemes and files. Nothing here imports JAX."""
