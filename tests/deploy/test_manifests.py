"""The files that need Kubernetes, Docker or systemd to run are checked against their schemas and each other."""

import subprocess

import kubernetes_validate
import pytest
import yaml
from deployment import DEPLOY, edited
from programs import BIN, load

KUSTOMIZATION = load(DEPLOY / "kustomization.yaml")
OBJECTS = [each for path in KUSTOMIZATION["resources"] for each in yaml.safe_load_all((DEPLOY / path).read_text())]


def of_kind(*kinds):
    return [each for each in OBJECTS if each["kind"] in kinds]


def pods(labels):
    templates = [each["spec"]["template"] for each in of_kind("Deployment", "StatefulSet")]
    return [template["spec"] for template in templates if labels.items() <= template["metadata"]["labels"].items()]


@pytest.mark.parametrize("version", ["1.30", "1.35"])
def test_the_manifests_follow_the_schemas(version):
    for each in OBJECTS:
        kubernetes_validate.validate(each, version, strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(OBJECTS[0] | {"spek": {}}, version, strict=True)


def test_the_kustomization_holds_every_manifest():
    assert {DEPLOY / path for path in KUSTOMIZATION["resources"]} == set(DEPLOY.glob("kubernetes/*"))
    assert all((DEPLOY / path).is_file() for each in KUSTOMIZATION["configMapGenerator"] for path in each["files"])


def test_services_and_budgets_find_their_pods():
    for service in of_kind("Service"):
        [pod] = pods(service["spec"]["selector"])
        offered = {port["name"] for port in pod["containers"][0]["ports"]}
        assert {port["targetPort"] for port in service["spec"]["ports"]} <= offered
    for budget in of_kind("PodDisruptionBudget"):
        assert len(pods(budget["spec"]["selector"]["matchLabels"])) == 1


def test_the_server_takes_the_flags_of_its_manifest():
    [pod] = pods({"app.kubernetes.io/name": "clqr-server"})
    command = [BIN / "clqr-server", "--listen=127.0.0.1:0", "--metrics-listen=off", "--store=memory"]
    done = subprocess.run([*command, *pod["containers"][0]["args"]], capture_output=True, text=True, timeout=60)
    # Faulty flags give 2. These get as far as the certificate, which only a pod has.
    assert done.returncode == 1
    assert "/etc/clqr/tls/tls." in done.stderr


def test_compose_follows_its_schema_and_mounts_what_exists():
    path = DEPLOY / "compose.yaml"
    subprocess.run(["check-jsonschema", "--builtin-schema=vendor.compose-spec", path], check=True)
    compose = load(path)
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert source in compose["volumes"] or (DEPLOY / source).exists()


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "clqr-server.service"
    unit.write_text(edited(DEPLOY / "systemd" / unit.name, "/usr/bin/", f"{BIN}/"))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=True)
    assert unit.name not in done.stderr
