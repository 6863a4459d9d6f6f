clqr_add_pytest(test_haproxy.py test_manifests.py test_memory.py test_monitoring.py)
