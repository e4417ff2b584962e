"""What dual decomposition and progressive hedging share: scenarios that pay prices instead of having to agree."""
