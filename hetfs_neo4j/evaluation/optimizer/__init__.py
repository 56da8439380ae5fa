"""The search behind `tune`: finding paths, signals and their weights on a validation split."""
