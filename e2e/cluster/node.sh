#!/bin/bash
# Process 1 of the cluster, started by start.sh. When it ends, the kernel ends every component and pod.
set -euo pipefail
export PATH=$CACHE/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=$STATE KUBECONFIG=$STATE/kubeconfig
SERVICE_RANGE=10.96.0.0/16 API_SERVICE_IP=10.96.0.1 POD_RANGE=10.244.0.0/24

isolate() {
  hostname e2e
  mount --make-rshared /
  for folder in /run /var/lib /var/log; do
    mkdir -p "host$folder"
    mount --bind "host$folder" "$folder"
  done
  ip link set lo up
  ip link add node type bridge
  ip address add "$NODE_IP/24" dev node
  ip link set node up
  ip route add $SERVICE_RANGE dev node
  echo 1 >/proc/sys/net/ipv4/ip_forward
}

write_credentials() {
  local token
  token=$(openssl rand -hex 24)
  echo "$token,e2e,e2e,system:masters" >tokens.csv
  openssl genrsa -out accounts.key 2048
  openssl req -x509 -newkey rsa:2048 -nodes -days 7 -subj /CN=e2e -keyout server.key -out server.crt \
    -addext "subjectAltName=IP:127.0.0.1,IP:$NODE_IP,IP:$API_SERVICE_IP,DNS:kubernetes.default.svc" 2>/dev/null
  kubectl config set-cluster e2e --server "https://$NODE_IP:6443" --certificate-authority server.crt --embed-certs
  kubectl config set-credentials e2e --token "$token"
  kubectl config set-context e2e --cluster e2e --user e2e
  kubectl config use-context e2e
}

launch() { "$@" </dev/null >"logs/$1.log" 2>&1 & }

# Reading standard input is the pause, so that a cluster which never comes up still ends with its test run.
wait_until() {
  until "$@" >/dev/null 2>&1; do
    read -r -t 0.5 || (($? > 128)) || exit 1
  done
}

start_control_plane() {
  launch etcd --data-dir etcd --unsafe-no-fsync
  launch kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address "$NODE_IP" \
    --tls-cert-file server.crt --tls-private-key-file server.key --token-auth-file tokens.csv \
    --authorization-mode RBAC --enable-admission-plugins OwnerReferencesPermissionEnforcement \
    --service-account-issuer https://kubernetes.default.svc --service-account-key-file accounts.key \
    --service-account-signing-key-file accounts.key --service-cluster-ip-range $SERVICE_RANGE \
    --kubelet-preferred-address-types InternalIP
  wait_until kubectl get --raw /readyz
  local alone=(--kubeconfig kubeconfig --leader-elect=false --secure-port 0)
  launch kube-controller-manager "${alone[@]}" --root-ca-file server.crt \
    --service-account-private-key-file accounts.key --flex-volume-plugin-dir "$STATE/plugins"
  launch kube-scheduler "${alone[@]}"
}

start_runtime() {
  cat >cni/pods.conflist <<JSON
{
  "cniVersion": "0.4.0",
  "name": "pods",
  "plugins": [{
    "type": "bridge", "bridge": "pods", "isDefaultGateway": true, "hairpinMode": true,
    "ipam": {"type": "host-local", "subnet": "$POD_RANGE"}
  }]
}
JSON
  cat >containerd.toml <<TOML
version = 2
root = "$STATE/containerd"

[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "$PAUSE_IMAGE"
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$STATE/cni" }
# These four need privilege on the host.
disable_apparmor = true
disable_cgroup = true
disable_hugetlb_controller = true
restrict_oom_score_adj = true
TOML
  launch containerd --config containerd.toml
  wait_until ctr version
  for archive in "$CACHE/images/pause.tar" image.tar; do ctr --namespace k8s.io images import "$archive"; done
  rm image.tar
}

start_kubelet() {
  cat >kubelet.yaml <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
volumePluginDir: $STATE/plugins
clusterDomain: cluster.local
clusterDNS: [$NODE_IP]
resolvConf: ""
# Only the cluster's own network reaches this kubelet.
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
# It manages no cgroups and none of the host's disk, so limits are not enforced and nothing is evicted.
featureGates: {KubeletInUserNamespace: true}
cgroupsPerQOS: false
enforceNodeAllocatable: []
failCgroupV1: false
failSwapOn: false
localStorageCapacityIsolation: false
evictionHard: {}
imageGCHighThresholdPercent: 100
YAML
  launch kubelet --config kubelet.yaml --kubeconfig kubeconfig --node-ip "$NODE_IP"
}

start_networking() {
  cat >kube-proxy.yaml <<YAML
apiVersion: kubeproxy.config.k8s.io/v1alpha1
kind: KubeProxyConfiguration
clientConnection: {kubeconfig: $KUBECONFIG}
clusterCIDR: $POD_RANGE
mode: iptables
# Zeros leave the host's settings alone.
conntrack: {maxPerCore: 0, tcpCloseWaitTimeout: 0s, tcpEstablishedTimeout: 0s}
YAML
  printf 'cluster.local {\n bind %s\n kubernetes {\n  kubeconfig %s\n }\n}\n' "$NODE_IP" "$KUBECONFIG" >Corefile
  launch kube-proxy --config kube-proxy.yaml
  launch coredns -conf Corefile
}

# There is no provisioner, so claims bind to these.
offer_volumes() {
  for name in volume-{1..24}; do
    install -d -m 777 "volumes/$name"
    cat <<YAML
---
apiVersion: v1
kind: PersistentVolume
metadata: {name: $name}
spec:
  accessModes: [ReadWriteOnce]
  capacity: {storage: 1Gi}
  hostPath: {path: $STATE/volumes/$name}
YAML
  done | kubectl create --filename -
}

cd "$STATE"
mkdir cni logs
{
  isolate
  write_credentials
  start_runtime
  start_control_plane
  start_kubelet
  start_networking
  offer_volumes
  wait_until kubectl wait --for condition=Ready node/e2e --timeout 0
  wait_until kubectl get serviceaccount default
} >&2
echo ready
while read -r; do :; done
