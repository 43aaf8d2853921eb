"""Hot spots: from sampled addresses to functions, source lines and loops."""
