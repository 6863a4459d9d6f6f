clqr_add_pytest(
  test_access.py test_command_line.py test_docs.py test_logs.py test_plant_files.py test_plots.py test_preview.py test_sessions.py
  test_simulate.py test_solve.py test_stream.py test_transfer.py)
