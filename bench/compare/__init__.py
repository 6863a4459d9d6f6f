"""Times clqr beside DAQP, OSQP and PIQP. Run it with ./dev bench."""
