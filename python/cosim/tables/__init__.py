"""The one reader of users' tables. `reading.read_table` is the way in."""
