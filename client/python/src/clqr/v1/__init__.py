"""The messages of the service, generated from the proto by generate.sh."""
