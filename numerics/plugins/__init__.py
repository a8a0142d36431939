"""Users' own classes beside ours: finding them by name, running their files, and telling their faults from ours."""
