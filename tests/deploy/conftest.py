import os

# The developer's own settings must not reach the programs.
KEPT = ("CLQR_SOAK_", "CLQR_KERNELS")
for variable in [name for name in os.environ if name.startswith("CLQR_") and not name.startswith(KEPT)]:
    del os.environ[variable]
