# Written by `npm run generate` from src/crds. Do not edit.
# {{ if .Values.crds.install }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: batchviews.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: headrace.dev
  scope: Namespaced
  names:
    kind: BatchView
    listKind: BatchViewList
    singular: batchview
    plural: batchviews
    shortNames:
      - bview
    categories:
      - headrace
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Table
          type: string
          jsonPath: .spec.table
        - name: Schedule
          type: string
          jsonPath: .spec.schedule
        - name: Active
          type: integer
          jsonPath: .status.active
        - name: View-Age
          type: date
          jsonPath: .status.activeBuiltAt
        - name: Standby
          type: integer
          jsonPath: .status.standby
        - name: Running
          type: integer
          jsonPath: .status.running.generation
        - name: Rows
          type: integer
          jsonPath: .status.lastRun.rows
        - name: Took
          type: string
          jsonPath: .status.lastRun.duration
        - name: Next
          type: string
          jsonPath: .status.nextRun
        - name: Kept
          type: integer
          jsonPath: .status.lastRun.keptRanges
          priority: 1
        - name: Error
          type: string
          jsonPath: .status.lastRun.error
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: Rebuilds a table from history, while the former view keeps serving.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: headrace.dev/v1alpha1
            kind:
              type: string
              description: BatchView
            metadata:
              type: object
            spec:
              description: Rebuilds a table from history, while the former view keeps serving.
              x-kubernetes-validations:
                - rule: "!has(self.sql) || self.parallelism <= 1"
                  message: parallelism is only for a view without sql
                - rule: "!has(self.engine) || self.engine != 'spark' || has(self.sql)"
                  message: "engine: spark is only for a view with sql"
                - rule: "!has(self.sql) || self.recompute != 'none'"
                  message: "a view with sql cannot have recompute: none"
              type: object
              required:
                - table
              properties:
                table:
                  description: The ServingTable to rebuild. A table may have one view.
                  pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                  maxLength: 52
                  type: string
                schedule:
                  description: When to run, in five-field cron syntax. Without one, it runs on demand.
                  minLength: 1
                  maxLength: 128
                  type: string
                timeZone:
                  description: The IANA zone of the schedule.
                  default: UTC
                  minLength: 1
                  maxLength: 64
                  type: string
                recompute:
                  description: "How much a run rebuilds from the archive: all, none, or a duration such as 2d back from now. Older time
                    buckets only take in their speed rows. A run after a change of logic rebuilds all."
                  pattern: ^(all|none|[1-9][0-9]{0,5}(ms|s|m|h|d))$
                  maxLength: 8
                  default: all
                  type: string
                sql:
                  description: A SELECT in the engine's dialect, in which each source is a table. It computes a table that no job feeds.
                    Without it, the table's jobs run.
                  minLength: 1
                  maxLength: 65536
                  type: string
                engine:
                  type: string
                  enum:
                    - duckdb
                    - spark
                  description: "What runs sql: duckdb, the default, in one pod, or spark in many."
                spark:
                  description: "The size of a run with engine: spark. A local run takes only driverMemory and conf."
                  type: object
                  properties:
                    image:
                      description: An image laid out like the official one. The default is the chart's spark.image.
                      minLength: 1
                      maxLength: 512
                      type: string
                    executors:
                      description: The executor pods.
                      minimum: 1
                      maximum: 1024
                      default: 2
                      type: integer
                    cores:
                      description: The tasks that an executor runs at once.
                      minimum: 1
                      maximum: 256
                      default: 1
                      type: integer
                    cpuRequest:
                      description: The CPU that an executor asks for, such as 500m. The default is its cores.
                      pattern: ^[0-9]{1,6}(m|\.[0-9]{1,3})?$
                      maxLength: 10
                      type: string
                    memory:
                      description: The Java heap of each executor, at least 512Mi. Its container gets a tenth more, and at least 384Mi more.
                      pattern: ^[1-9][0-9]{0,5}(Mi|Gi)$
                      maxLength: 8
                      default: 2Gi
                      type: string
                    driverMemory:
                      description: The Java heap of the driver, at least 512Mi. Its container gets a tenth more, and at least 384Mi more.
                      pattern: ^[1-9][0-9]{0,5}(Mi|Gi)$
                      maxLength: 8
                      default: 1Gi
                      type: string
                    loaders:
                      description: The pods that write the result into the table. One of them runs the driver.
                      minimum: 1
                      maximum: 256
                      default: 2
                      type: integer
                    conf:
                      type: object
                      description: Further settings, such as spark.sql.shuffle.partitions.
                      maxProperties: 64
                      additionalProperties:
                        type: string
                        maxLength: 4096
                dependsOn:
                  description: The views that must run before each run of this one.
                  maxItems: 32
                  type: array
                  items:
                    description: A BatchView.
                    pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                    maxLength: 52
                    type: string
                parallelism:
                  description: The pods of a run, which share the sources' partitions.
                  minimum: 1
                  maximum: 256
                  default: 1
                  type: integer
                retries:
                  description: How often a failed run is tried again, after a growing wait.
                  minimum: 0
                  maximum: 20
                  default: 3
                  type: integer
                deadline:
                  pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                  maxLength: 8
                  description: A run that takes longer, with its retries, fails.
                  default: 6h
                  type: string
                export:
                  description: Writes each run's rows as one file, which replaces the last. It is whole or absent.
                  x-kubernetes-validations:
                    - rule: has(self.directory) != has(self.s3)
                      message: give exactly one of directory and s3
                  type: object
                  required:
                    - format
                  properties:
                    format:
                      type: string
                      enum:
                        - parquet
                        - csv
                      description: The file is named TABLE.parquet or TABLE.csv.
                    directory:
                      description: A folder to write to.
                      type: object
                      required:
                        - path
                      properties:
                        path:
                          description: "The folder: inside the claim on Kubernetes, and relative to the YAML file when run locally."
                          minLength: 1
                          maxLength: 1024
                          type: string
                        claimName:
                          description: The PersistentVolumeClaim that holds the folder. Needed on Kubernetes.
                          minLength: 1
                          maxLength: 253
                          type: string
                    s3:
                      description: A bucket to write to.
                      type: object
                      required:
                        - bucket
                      properties:
                        bucket:
                          description: The bucket, which must exist.
                          minLength: 1
                          maxLength: 63
                          type: string
                        prefix:
                          description: The folder within the bucket.
                          minLength: 1
                          maxLength: 512
                          type: string
                        endpoint:
                          description: The URL of a service other than AWS.
                          minLength: 1
                          maxLength: 512
                          type: string
                        region:
                          description: The bucket's region.
                          minLength: 1
                          maxLength: 64
                          type: string
                        secretName:
                          description: A Secret with the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. A local run reads those variables.
                          minLength: 1
                          maxLength: 253
                          type: string
                suspend:
                  description: Stops the pods of this resource. Its data is kept.
                  type: boolean
                podTemplate:
                  description: The size, placement, labels, environment and volumes of the pods. A local run has no pods.
                  type: object
                  properties:
                    labels:
                      type: object
                      description: Added to the labels of each pod.
                      additionalProperties:
                        type: string
                      maxProperties: 64
                      x-kubernetes-validations:
                        - rule: self.all(key, !key.startsWith('headrace.dev/'))
                          message: labels under headrace.dev/ belong to the operator
                    annotations:
                      type: object
                      description: Added to the annotations of each pod.
                      additionalProperties:
                        type: string
                      maxProperties: 64
                      x-kubernetes-validations:
                        - rule: self.all(key, !key.startsWith('headrace.dev/'))
                          message: annotations under headrace.dev/ belong to the operator
                        - rule: self.all(key, !key.startsWith('container.apparmor.security.beta.kubernetes.io/'))
                          message: annotations cannot change the AppArmor profile
                    resources:
                      description: The CPU and memory of each pod. Giving it replaces the default requests.
                      type: object
                      properties:
                        requests:
                          type: object
                          description: "What a pod is guaranteed, such as cpu: 500m and memory: 512Mi."
                          additionalProperties:
                            x-kubernetes-preserve-unknown-fields: true
                        limits:
                          type: object
                          description: The most that a pod may use.
                          additionalProperties:
                            x-kubernetes-preserve-unknown-fields: true
                    nodeSelector:
                      type: object
                      description: The labels that a node must have.
                      additionalProperties:
                        type: string
                    tolerations:
                      description: The taints that the pods tolerate.
                      maxItems: 64
                      type: array
                      items:
                        description: One taint to tolerate.
                        type: object
                        properties:
                          key:
                            description: The key of the taint. Left out, it matches every key.
                            type: string
                          operator:
                            type: string
                            enum:
                              - Equal
                              - Exists
                            description: How the value is compared.
                          value:
                            description: The value of the taint, with Equal.
                            type: string
                          effect:
                            type: string
                            enum:
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                            description: The effect of the taint. Left out, it matches every effect.
                          tolerationSeconds:
                            description: How long a NoExecute taint is tolerated.
                            type: integer
                    affinity:
                      type: object
                      description: Node and pod affinity, as in the spec of a pod.
                      x-kubernetes-preserve-unknown-fields: true
                    topologySpreadConstraints:
                      description: How the pods spread over zones and nodes.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        description: One constraint, as in the spec of a pod.
                        x-kubernetes-preserve-unknown-fields: true
                    priorityClassName:
                      description: The priority class. The chart must allow those of the system.
                      minLength: 1
                      maxLength: 253
                      type: string
                    env:
                      description: Added to the environment.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        description: One variable, as in a container.
                        x-kubernetes-preserve-unknown-fields: true
                    envFrom:
                      description: Added to the environment.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        description: A ConfigMap or Secret, as in a container.
                        x-kubernetes-preserve-unknown-fields: true
                    volumes:
                      description: Added to the volumes. One named scratch replaces that of /tmp.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        description: One volume, as in a pod.
                        x-kubernetes-preserve-unknown-fields: true
                    volumeMounts:
                      description: Where the added volumes appear.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        description: One mount, as in a container.
                        x-kubernetes-preserve-unknown-fields: true
                    serviceAccountName:
                      description: A service account that the chart allows, as for a cloud identity.
                      minLength: 1
                      maxLength: 253
                      type: string
                    securityContext:
                      description: Who the process runs as.
                      type: object
                      properties:
                        runAsUser:
                          description: The user, 1000 by default. The chart must allow 0.
                          format: int64
                          minimum: 0
                          maximum: 2147483647
                          type: integer
                        runAsGroup:
                          description: The group, 1000 by default.
                          format: int64
                          minimum: 0
                          maximum: 2147483647
                          type: integer
                        fsGroup:
                          description: The group that volumes are given to.
                          format: int64
                          minimum: 0
                          maximum: 2147483647
                          type: integer
                        supplementalGroups:
                          description: Further groups, as for files that another user drops.
                          maxItems: 64
                          type: array
                          items:
                            description: A group.
                            format: int64
                            minimum: 0
                            maximum: 2147483647
                            type: integer
                    containerSecurityContext:
                      type: object
                      description: Laid over the container's security context. The chart must allow privileged pods.
                      x-kubernetes-preserve-unknown-fields: true
                deletionPolicy:
                  type: string
                  enum:
                    - Retain
                    - Delete
                  description: Whether the resource's data stays when it is deleted from a cluster. Retain is the default.
            status:
              description: What the operator last saw.
              default: {}
              type: object
              properties:
                observedGeneration:
                  description: The generation that the operator last looked at, or -1 before it has.
                  format: int64
                  default: -1
                  type: integer
                conditions:
                  description: Ready, Reconciling and Stalled.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    description: One aspect of the state of the resource.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        enum:
                          - Ready
                          - Reconciling
                          - Stalled
                        description: "Ready: the pods run the current spec. Reconciling: the operator is working or waiting. Stalled: something
                          has to be corrected."
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        description: The cause, as one constant word.
                        type: string
                      message:
                        description: The cause, for people.
                        type: string
                      observedGeneration:
                        description: The generation that the condition is about.
                        format: int64
                        type: integer
                      lastTransitionTime:
                        description: When status last changed.
                        format: date-time
                        type: string
                lastGood:
                  description: The newest version that was accepted. It keeps running while a later one is not.
                  type: object
                  required:
                    - generation
                    - workload
                  properties:
                    generation:
                      description: The generation that it came from.
                      format: int64
                      type: integer
                    workload:
                      description: The operator's own record of it, from which it restores the pods.
                      type: string
                table:
                  description: The table whose views these are.
                  type: string
                active:
                  description: The generation of the view that queries read. 0 is the stream alone.
                  format: int64
                  type: integer
                activeBuiltAt:
                  description: When the active view was finished.
                  format: date-time
                  type: string
                standby:
                  description: The generation that a rollback brings back. Absent until a run has finished.
                  format: int64
                  type: integer
                job:
                  description: The Job that has not finished, if there is one.
                  type: string
                running:
                  description: The run in progress.
                  type: object
                  required:
                    - generation
                    - startedAt
                    - records
                  properties:
                    generation:
                      description: The view that it makes.
                      format: int64
                      type: integer
                    startedAt:
                      description: When it began.
                      format: date-time
                      type: string
                    records:
                      description: The records that it has read, refreshed once a minute.
                      format: int64
                      type: integer
                lastRun:
                  description: The last run that ended, or the last try of one.
                  type: object
                  required:
                    - generation
                    - startedAt
                    - duration
                    - records
                    - rows
                    - keptRanges
                  properties:
                    generation:
                      description: The view that it made, or would have made.
                      format: int64
                      type: integer
                    startedAt:
                      description: When it began.
                      format: date-time
                      type: string
                    duration:
                      description: How long it took, such as 1m12.5s.
                      type: string
                    records:
                      description: The records that it read from history.
                      format: int64
                      type: integer
                    rows:
                      description: The rows that it wrote.
                      format: int64
                      type: integer
                    keptRanges:
                      description: The time ranges that it left as they were, since history no longer holds all their records.
                      format: int64
                      type: integer
                    error:
                      description: Why it failed.
                      type: string
                nextRun:
                  description: When the schedule next starts a run.
                  format: date-time
                  type: string
                handled:
                  description: The last values of the annotations that were acted on.
                  type: object
                  properties:
                    run:
                      description: Of headrace.dev/run.
                      type: string
                    rollback:
                      description: Of headrace.dev/rollback.
                      type: string
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
# {{ end }}
