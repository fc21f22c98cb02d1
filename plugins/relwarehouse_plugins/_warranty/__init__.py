"""What the warranty analyzers share: a fleet's counts, its exposure, its claim rates and the predictions from them."""
