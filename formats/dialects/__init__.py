"""Values to a Model and back, one module for each format. `registry` lists them."""
