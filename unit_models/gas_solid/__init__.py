"""The reactor in which a gas converts a solid: roasters, kilns and moving beds."""
