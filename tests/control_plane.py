"""A real Kubernetes control plane on 127.0.0.1. With no kubelet, pods are bound but never run."""

import json
import os
import secrets
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

PROGRAMS = (
    *("etcd", "kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubectl", "openssl"),
)
HOST = "127.0.0.1"
CONTROLLERS = "deployment,replicaset,daemonset,garbagecollector,serviceaccount,resourcequota"


def until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, (
            f"Waited in vain for {what() if callable(what) else what}"
        )
        time.sleep(0.3)
    return outcome


class ControlPlane:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "kubeconfig"
        # Nothing of the user's, such as KUBECONFIG or a proxy, can lead to another cluster.
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}

    def kubectl(self, *arguments, text=None, check=True):
        done = subprocess.run(
            ["kubectl", "--kubeconfig", self.config, *arguments],
            input=text,
            capture_output=True,
            text=True,
            env=self.environment,
            timeout=120,
        )
        assert not (check and done.returncode), done.stderr
        return done.stdout

    def create(self, *objects):
        self.kubectl("create", "-f", "-", text="\n".join(map(json.dumps, objects)))

    def get(self, kinds):
        return json.loads(self.kubectl("get", kinds, "-A", "-o", "json"))["items"]

    def settled(self):
        """Return the pods, once each that is wanted exists and the scheduler has judged it."""
        last = []

        def pods_at_rest():
            last[:] = self.get("pods,deployments,daemonsets")
            pods = [each for each in last if each["kind"] == "Pod"]
            for pod in (leaving := [p for p in pods if "deletionTimestamp" in p["metadata"]]):
                # A kubelet would see the deletion through.
                name, namespace = pod["metadata"]["name"], pod["metadata"]["namespace"]
                self.kubectl("delete", "pod", name, "-n", namespace, "--force", "--wait=false")
            return not leaving and all(map(is_at_rest, last)) and {"pods": pods}

        def restless():
            return [
                (each["metadata"]["name"], each["status"]) for each in last if not is_at_rest(each)
            ]

        return until(pods_at_rest, restless)["pods"]


def is_at_rest(item):
    status = item["status"]
    if item["kind"] == "Pod":
        return bool(status.get("conditions"))
    if status.get("observedGeneration") != item["metadata"]["generation"]:
        return False
    if item["kind"] == "DaemonSet":
        return status["currentNumberScheduled"] == status["desiredNumberScheduled"] > 0
    return status.get("replicas", 0) == status.get("updatedReplicas", 0) == item["spec"]["replicas"]


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


@contextmanager
def control_plane(folder):
    plane, token, key = ControlPlane(folder), secrets.token_hex(16), folder / "accounts.key"
    client, peer, port = free_ports(3)
    client, peer, server = (
        f"http://{HOST}:{client}",
        f"http://{HOST}:{peer}",
        f"https://{HOST}:{port}",
    )
    subprocess.run(["openssl", "genrsa", "-out", key, "2048"], check=True, capture_output=True)
    (folder / "tokens").write_text(f"{token},test,test,system:masters\n")
    cluster = {"server": server, "certificate-authority": str(folder / "apiserver.crt")}
    config = {
        "clusters": [{"name": "test", "cluster": cluster}],
        "users": [{"name": "test", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "current-context": "test",
    }
    plane.config.write_text(json.dumps({"apiVersion": "v1", "kind": "Config"} | config))
    with ExitStack() as stack:

        def start(program, **flags):
            log = stack.enter_context(open(folder / f"{program}.log", "w"))
            words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
            process = subprocess.Popen(
                [program, *words], stdout=log, stderr=log, env=plane.environment
            )
            stack.callback(process.wait)
            stack.callback(process.kill)

        start(
            "etcd",
            data_dir=folder / "etcd",
            listen_client_urls=client,
            advertise_client_urls=client,
            listen_peer_urls=peer,
            initial_advertise_peer_urls=peer,
            initial_cluster=f"default={peer}",
        )
        start(
            "kube-apiserver",
            bind_address=HOST,
            advertise_address=HOST,
            secure_port=port,
            endpoint_reconciler_type="none",
            etcd_servers=client,
            cert_dir=folder,
            service_cluster_ip_range="10.96.0.0/24",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_account_issuer=server,
            token_auth_file=folder / "tokens",
        )
        until(
            lambda: plane.kubectl("get", "--raw", "/readyz", check=False) == "ok",
            lambda: (folder / "kube-apiserver.log").read_text()[-2000:],
        )
        common = {"kubeconfig": plane.config, "secure_port": 0, "leader_elect": "false"}
        start("kube-controller-manager", controllers=CONTROLLERS, kube_api_qps=200, **common)
        start("kube-scheduler", **common)
        yield plane
