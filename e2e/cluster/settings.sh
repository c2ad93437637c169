# What the scripts of the Docker-free cluster share.
HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
CACHE=${HEADRACE_CACHE:-${TMPDIR:-/tmp}/headrace-testbed}
export PATH=$CACHE/bin:$PATH:/usr/sbin:/sbin

# After changing a version, delete the cache's bin/ folder.
KUBERNETES_VERSION=1.35.4
HELM_VERSION=4.3.2
COREDNS_VERSION=1.14.1
GO_VERSION=1.26.8
NODE_VERSION=24

BASE_IMAGE=localhost/node:$NODE_VERSION
PAUSE_IMAGE=localhost/pause:1
