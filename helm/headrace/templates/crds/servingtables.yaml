# Written by `npm run generate` from src/crds. Do not edit.
# {{ if .Values.crds.install }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: servingtables.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: headrace.dev
  scope: Namespaced
  names:
    kind: ServingTable
    listKind: ServingTableList
    singular: servingtable
    plural: servingtables
    shortNames:
      - stbl
    categories:
      - headrace
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Desired
          type: integer
          jsonPath: .status.desiredReplicas
        - name: Pods
          type: integer
          jsonPath: .status.readyReplicas
        - name: Key
          type: string
          jsonPath: .spec.key
        - name: Interval
          type: string
          jsonPath: .spec.time.interval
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
          description: What is stored, and how it can be queried.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: headrace.dev/v1alpha1
            kind:
              type: string
              description: ServingTable
            metadata:
              type: object
            spec:
              description: What is stored, and how it can be queried.
              x-kubernetes-validations:
                - rule: has(self.measures) != has(self.columns)
                  message: give exactly one of measures and columns
                - rule: "!has(self.id) || has(self.columns)"
                  message: id is only for a table with columns
                - rule: "!has(self.measures) || !has(self.time) || has(self.time.interval)"
                  message: a table with measures needs time.interval
                - rule: "!has(self.retention) || has(self.time)"
                  message: retention needs time
                - rule: "!has(self.storage) || !has(self.storage.range) || has(self.time)"
                  message: storage.range needs time
              type: object
              required:
                - key
              properties:
                key:
                  description: The columns that identify a row. A query that gives the first one reads least.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    description: A column.
                    pattern: ^[A-Za-z][A-Za-z0-9_]*$
                    maxLength: 63
                    type: string
                time:
                  description: The time axis. A table without one holds a single bucket for all time.
                  type: object
                  required:
                    - column
                  properties:
                    column:
                      description: The timestamp column that places a row in time.
                      pattern: ^[A-Za-z][A-Za-z0-9_]*$
                      maxLength: 63
                      type: string
                    interval:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: The width of a time bucket. On a table with columns, it is the default interval of queries that count rows.
                      type: string
                    timeZone:
                      description: The zone whose days the buckets follow, such as Europe/Copenhagen. UTC by default.
                      maxLength: 64
                      type: string
                measures:
                  description: Aggregates kept for each key and interval.
                  minItems: 1
                  maxItems: 128
                  type: array
                  items:
                    description: One aggregate.
                    x-kubernetes-validations:
                      - rule: self.__function__ == 'count' || has(self.column)
                        message: only count works without a column
                    type: object
                    required:
                      - name
                      - function
                    properties:
                      name:
                        description: The name of the measure in results.
                        pattern: ^[A-Za-z][A-Za-z0-9_]*$
                        maxLength: 63
                        type: string
                      function:
                        type: string
                        enum:
                          - count
                          - sum
                          - min
                          - max
                          - avg
                          - last
                        description: How values are combined. All of them skip nulls.
                      column:
                        description: The column to combine. Without one, count counts rows.
                        pattern: ^[A-Za-z][A-Za-z0-9_]*$
                        maxLength: 63
                        type: string
                columns:
                  description: Keeps every row, with these columns beside its key and time.
                  maxItems: 512
                  type: array
                  items:
                    description: A column.
                    pattern: ^[A-Za-z][A-Za-z0-9_]*$
                    maxLength: 63
                    type: string
                id:
                  description: "With columns: rows that have the same key, time and id are one row."
                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                  maxLength: 63
                  type: string
                retention:
                  pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                  maxLength: 8
                  description: How long rows are kept, by their time. Forever by default.
                  type: string
                alerts:
                  description: Conditions that the serving pods watch.
                  maxItems: 32
                  type: array
                  items:
                    description: A threshold on a measure, a count or a ratio.
                    x-kubernetes-validations:
                      - rule: has(self.above) != has(self.below)
                        message: give exactly one of above and below
                    type: object
                    required:
                      - name
                    properties:
                      name:
                        description: The name of the alert, in metrics and notifications.
                        pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                        maxLength: 52
                        type: string
                      measure:
                        description: The measure to watch. On a table with columns, rows are counted instead.
                        pattern: ^[A-Za-z][A-Za-z0-9_]*$
                        maxLength: 63
                        type: string
                      where:
                        type: object
                        description: For each column, the values that a row may have to count.
                        additionalProperties:
                          type: array
                          items:
                            type: string
                            maxLength: 1024
                          minItems: 1
                          maxItems: 256
                        maxProperties: 16
                      dividedBy:
                        description: Makes the value a ratio, of the same window and groups.
                        type: object
                        properties:
                          measure:
                            description: The measure to divide by. By default it is the alert's own.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          where:
                            type: object
                            description: The rows that count, as for the alert. By default all do.
                            additionalProperties:
                              type: array
                              items:
                                type: string
                                maxLength: 1024
                              minItems: 1
                              maxItems: 256
                            maxProperties: 16
                          atLeast:
                            description: The least divisor at which the ratio is judged.
                            type: number
                      by:
                        description: Judges each group of these columns alone.
                        maxItems: 16
                        type: array
                        items:
                          description: A column.
                          pattern: ^[A-Za-z][A-Za-z0-9_]*$
                          maxLength: 63
                          type: string
                      window:
                        pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                        maxLength: 8
                        description: The latest stretch of time that counts. A table with a time needs it.
                        type: string
                      above:
                        description: The condition holds while the value is greater than this.
                        type: number
                      below:
                        description: The condition holds while the value is less than this.
                        type: number
                      for:
                        pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                        maxLength: 8
                        description: How long the condition must hold before the alert fires.
                        type: string
                      summary:
                        description: What it means, for people.
                        maxLength: 512
                        type: string
                      labels:
                        type: object
                        description: Further labels of its notifications, such as a severity.
                        additionalProperties:
                          type: string
                          maxLength: 256
                        maxProperties: 16
                      webhook:
                        description: A URL to notify in Alertmanager's format. The installation must allow it.
                        maxLength: 2048
                        type: string
                storage:
                  description: How rows spread over storage partitions. A change applies to the rows written after it.
                  type: object
                  properties:
                    range:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: "The span of time in one storage partition: by default 12 intervals with measures, else 6h."
                      type: string
                    shards:
                      description: The storage partitions of each range, 16 by default. The first key column picks one.
                      minimum: 1
                      maximum: 4096
                      type: integer
                replicas:
                  description: The number of serving pods.
                  minimum: 0
                  maximum: 1024
                  default: 1
                  type: integer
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
                desiredReplicas:
                  description: The pods that are wanted, within what can be used.
                  type: integer
                replicas:
                  description: The pods that exist.
                  type: integer
                readyReplicas:
                  description: The pods that are ready.
                  type: integer
                selector:
                  description: The label selector of the pods.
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
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
# {{ end }}
