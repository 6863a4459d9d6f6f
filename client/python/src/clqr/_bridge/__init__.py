"""clqr-bridge and clqr-plc. All but `commands` need the package's extra `bridge`."""
