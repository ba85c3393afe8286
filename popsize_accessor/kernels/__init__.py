"""Fast loops over raw buffers: integer codes, counting, hashing, and text as bytes."""
