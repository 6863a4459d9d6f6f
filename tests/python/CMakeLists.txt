clqr_add_pytest(
  test_client.py test_examples.py test_files.py test_labels.py test_load.py test_older_server.py test_outputs.py
  test_package.py
  test_plant.py test_preview.py test_released_client.py test_session.py)
