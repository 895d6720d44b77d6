"""Linear quadratic Gaussian control by spectral factors, checked by Riccati equations."""
