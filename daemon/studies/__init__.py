"""Studies of reliability and risk: their files, their reports, and their live updating."""
