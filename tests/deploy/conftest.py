import os

# The developer's own settings must not reach the programs.
for variable in [name for name in os.environ if name.startswith("CLQR_") and not name.startswith("CLQR_SOAK_")]:
    del os.environ[variable]
