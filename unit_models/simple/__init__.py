"""Units with no reaction: feeds, heaters, exchangers, mixers and dividers."""
