"""Arguments in, exit code out. The only package that knows Hydra or Typer."""
