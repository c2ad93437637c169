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

cassandra:
  # Required. HOST or HOST:PORT, as a list or as one comma-separated string.
  contactPoints: []
  # Found from the first contact point when empty.
  localDataCenter: ""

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

# The operator's own pod. Workers are shaped by the podTemplate of their resource.
operator:
  resources:
    requests:
      cpu: 50m
      memory: 256Mi
  nodeSelector: {}
  tolerations: []
  affinity: {}
