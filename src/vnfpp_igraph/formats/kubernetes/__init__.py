"""What Kubernetes lists, and the manifests that it is given."""
