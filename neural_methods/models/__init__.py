"""One file for each family of networks, built from the blocks in `blocks`."""
