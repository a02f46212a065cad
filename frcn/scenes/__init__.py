"""Where people really record: rooms, other talkers and accompaniment. Training and evaluation share them."""
