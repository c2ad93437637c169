# The one image of the operator and the workers. Build it from the Dockerfile, and push it where the cluster can pull.
image:
  repository: headrace
  # The chart's appVersion when empty.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets for a private registry. Each must exist in the operator's namespace and in those of the pipelines.
  pullSecrets: []

kafka:
  # Required. HOST:PORT, as a list or as one comma-separated string.
  brokers: []
  # Also on in a namespace whose Secret has a certificate.
  tls: false
  # A Secret of this name in each pipeline's namespace. Its keys: username, password and mechanism (PLAIN,
  # SCRAM-SHA-256, or SCRAM-SHA-512, the default); ca.crt; tls.crt and tls.key for a client certificate.
  secretName: ""
  # That of topics alone. 0 means replicationFactor.
  replicationFactor: 0

cassandra:
  # Required. HOST or HOST:PORT, as a list or as one comma-separated string.
  contactPoints: []
  # Found from the first contact point when empty.
  localDataCenter: ""
  # As for Kafka, without a mechanism.
  tls: false
  secretName: ""
  # With TLS, a node's certificate must name its address or a contact point. False checks the authority alone.
  checkHostName: true
  # That of keyspaces alone. 0 means replicationFactor.
  replicationFactor: 0

# To try Headrace: one Kafka broker and one Cassandra node beside the operator, in place of the addresses above.
# They have no replicas, TLS or passwords.
trial:
  enabled: false
  kafkaImage: apache/kafka:4.1.2
  cassandraImage: cassandra:5.0.9
  # Of each one's claim.
  storage: 10Gi
  storageClassName: ""

# The copies of each new topic and keyspace. Use 3 in production; it needs as many brokers and Cassandra nodes.
replicationFactor: 1

# Where sources are archived as Parquet: give claimName or s3.bucket. With neither, history is what Kafka still holds.
archive:
  # A PersistentVolumeClaim of this name in each pipeline's namespace. With several nodes it must be ReadWriteMany.
  claimName: ""
  s3:
    # It must exist. Each namespace gets a folder under the prefix.
    bucket: ""
    prefix: ""
    # The URL of a service other than AWS.
    endpoint: ""
    region: ""
    # A Secret of this name in each pipeline's namespace, with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
    secretName: ""

# The namespaces to watch, with a Role in each in place of a ClusterRole. Empty means all.
watchNamespaces: []

crds:
  # False leaves them to another release, or to someone who may change the whole cluster.
  install: true

rbac:
  # The ClusterRoles NAME-viewer and NAME-editor, which also join the built-in view, edit and admin. With
  # watchNamespaces they are Roles.
  userRoles: true

# What a resource's podTemplate may ask for. Each gives that power to whoever may write a resource.
allow:
  serviceAccounts: []
  # Any volume that the restricted Pod Security level forbids, NFS included.
  hostPath: false
  # Root, containerSecurityContext and the system's priority classes.
  privileged: false

# BatchViews with engine: spark. Each gets a service account that may start and delete its own executor pods.
spark:
  # Empty follows crds.install, which also installs the admission policy that holds those accounts to that.
  enabled: null
  # Of a view that names none.
  image: apache/spark:3.5.7

alerts:
  # The starts of the URLs that a table's alerts may call, such as http://alertmanager.monitoring.svc:9093/.
  allowedWebhooks: []

# How long a resource with deletionPolicy: Delete is held while its data is deleted.
deletionTimeout: 10m

# For the operator, and for each resource that has several pods: a drain takes one pod at a time.
disruptionBudgets: true

ingress:
  className: ""
  annotations: {}
  # Each is {host, namespace, table} for the API and the dashboard, or {host, namespace, source} for a push source.
  # tlsSecretName is optional.
  hosts: []

# Lets only the named peers reach Headrace's pods. Outgoing traffic is not limited.
networkPolicy:
  enabled: false
  # The pipelines' namespaces. Empty means watchNamespaces.
  namespaces: []
  # Peers, as in a NetworkPolicy, that may reach ingest and serving pods. Empty means the pods of the same namespace.
  clients: []
  # Peers that may scrape every pod.
  monitoring: []

monitoring:
  # These two need the Prometheus operator. The first also makes a PodMonitor for the workers.
  serviceMonitor: false
  prometheusRule: false
  # A ConfigMap with the label that Grafana's sidecar looks for.
  grafanaDashboard: false
  # On the monitors and the rule, for Prometheus to select them by.
  labels: {}
  interval: 30s

workers:
  # Of a pod whose podTemplate gives no resources.
  cpuRequest: 100m

# The operator's own pods. Workers are shaped by the podTemplate of their resource.
operator:
  # One leads, and the others stand by.
  replicas: 2
  priorityClassName: ""
  resources:
    requests:
      cpu: 50m
      memory: 256Mi
  nodeSelector: {}
  tolerations: []
  affinity: {}
