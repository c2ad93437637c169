#!/usr/bin/env bash
# start.sh FOLDER NODE_IP: runs a one-node cluster until standard input closes, with its state in FOLDER.
# The cluster has namespaces of its own, no route out, and no privilege on the host: its root is an unused user id.
set -euo pipefail
source "$(dirname "$0")/settings.sh"
state=$1 node_ip=$2
FIRST_ID=100000

# The checkout may lie where that user cannot read.
install -m 755 "$HERE/node.sh" "$state/node.sh"
chown "$FIRST_ID:$FIRST_ID" "$state"

# Only a process outside a user namespace can map a range of ids into it, so a placeholder holds it open meanwhile.
unshare --user sleep 10 </dev/null >/dev/null 2>&1 &
placeholder=$!
while [[ /proc/$placeholder/ns/user -ef /proc/$$/ns/user ]]; do sleep 0.05; done
echo "0 $FIRST_ID 65536" >"/proc/$placeholder/uid_map"
echo "0 $FIRST_ID 65536" >"/proc/$placeholder/gid_map"

exec nsenter --user --target "$placeholder" --setuid 0 --setgid 0 \
  env -i CACHE="$CACHE" STATE="$state" NODE_IP="$node_ip" PAUSE_IMAGE="$PAUSE_IMAGE" \
  unshare --fork --kill-child --pid --mount --mount-proc --net --uts --ipc "$state/node.sh"
