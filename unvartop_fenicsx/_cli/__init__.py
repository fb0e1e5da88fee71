"""The `unvartop` command, and the options that the demos share."""
