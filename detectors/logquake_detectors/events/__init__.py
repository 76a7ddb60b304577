"""Latent events: change points and LDA."""
