"""Builds workbooks and lists of Kubernetes nodes."""

import io
import json
import zipfile

import openpyxl


def workbook(path, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(path)
    return path


def rewritten(path, old, new, part="xl/worksheets/sheet1.xml"):
    """Change a workbook's XML to what other programs write."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as before:
        assert old in before.read(part)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as after:
            for name in before.namelist():
                data = before.read(name)
                after.writestr(name, data.replace(old, new) if name == part else data)
    return path


def node(name, zone=None, spec=None, labels=None, **allocatable):
    labels = {"kubernetes.io/hostname": name} | (labels or {})
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {
            "name": name,
            "labels": labels | ({"topology.kubernetes.io/zone": zone} if zone else {}),
        },
        "spec": spec or {},
        "status": {"allocatable": {"cpu": "8", "memory": "32Gi", "pods": "110"} | allocatable},
    }


def cluster(path, *items):
    path.write_text(json.dumps({"apiVersion": "v1", "items": items, "kind": "List"}))
    return path


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def pod(name, on, *requests, phase="Running", **spec):
    """Each of `requests` is a container's."""
    containers = [{"name": f"c{n}", "resources": {"requests": r}} for n, r in enumerate(requests)]
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {"name": name, "namespace": name},
        "spec": {"nodeName": on, "containers": containers, **spec},
        "status": {"phase": phase},
    }


def pods_of(objects):
    """Return the pods that Kubernetes would make of some Deployments, and any other objects."""
    made = [each for each in objects if each["kind"] != "Deployment"]
    for each in objects:
        for number in range(each["spec"]["replicas"] if each["kind"] == "Deployment" else 0):
            about, (metadata, spec) = each["metadata"], each["spec"]["template"].values()
            names = {"name": f"{about['name']}-{number}", "namespace": about.get("namespace", "a")}
            spec = spec | {"nodeName": about["annotations"]["vnfpp/server"]}
            made.append({"kind": "Pod", "metadata": metadata | names, "spec": spec})
    return made
