"""Hosts a Ray cluster on loopback for the tests, obeying lines on stdin and answering each."""

import os
import sys
from functools import partialmethod
from pathlib import Path

from distperiod.survey.cluster.connection import LOOPBACK_ENVIRONMENT, keep_to_loopback

MEMORY = {"object_store_memory": 100 * 2**20}


def nodes():
    keep_to_loopback()
    from ray.cluster_utils import Cluster

    cluster, added = Cluster(), []
    cluster.add_node(num_cpus=0, include_dashboard=False, **MEMORY)
    print(f"ready {cluster.address}", flush=True)
    for line in sys.stdin:
        if line == "add\n":
            added.append(cluster.add_node(num_cpus=1, **MEMORY))
        else:
            cluster.remove_node(added.pop(0), allow_graceful=False)
        print("ready", flush=True)
    cluster.shutdown()


def jobs():
    # Only this file keeps Ray's API server from asking the cloud metadata addresses.
    assert (Path.home() / "ray_bootstrap_config.yaml").read_text() == "{}"
    os.environ.update(LOOPBACK_ENVIRONMENT)
    import ray
    from ray._private.parameter import RayParams

    # Jobs need the agent's port, whose fixed default another Ray may hold.
    RayParams.__init__ = partialmethod(RayParams.__init__, dashboard_agent_listen_port=0)
    context = ray.init(
        address="local",
        num_cpus=1,
        include_dashboard=True,
        dashboard_host="127.0.0.1",
        dashboard_port=int(sys.argv[2]),
        **MEMORY,
    )
    print(f"ready http://{context.dashboard_url}", flush=True)
    sys.stdin.read()
    ray.shutdown()


if __name__ == "__main__":
    {"nodes": nodes, "jobs": jobs}[sys.argv[1]]()
