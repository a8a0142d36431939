"""The steps of a solve: count the freedom, start cold, solve all at once, verify, or say why not."""
