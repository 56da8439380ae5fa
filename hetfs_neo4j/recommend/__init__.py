"""What a node will link to next. docs/guides/recommend.md gives the method."""
