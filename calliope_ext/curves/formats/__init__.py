"""From a file to its cells or objects. Nothing here knows what they mean."""
