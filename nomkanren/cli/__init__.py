"""The `nomkanren` command."""
