"""The reader of plant files. docs/plant-file.md specifies it, and tests/files holds it to the command's."""
