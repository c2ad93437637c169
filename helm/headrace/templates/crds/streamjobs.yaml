# Written by `npm run generate` from src/crds. Do not edit.
# {{ if .Values.crds.install }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: streamjobs.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: headrace.dev
  scope: Namespaced
  names:
    kind: StreamJob
    listKind: StreamJobList
    singular: streamjob
    plural: streamjobs
    shortNames:
      - sjob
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
        - name: Lag
          type: string
          jsonPath: .status.lag
        - name: Rate
          type: integer
          jsonPath: .status.rate
        - name: Dead-Letters
          type: integer
          jsonPath: .status.deadLetters
        - name: Source
          type: string
          jsonPath: .spec.source
        - name: Table
          type: string
          jsonPath: .spec.table
        - name: Backlog
          type: integer
          jsonPath: .status.backlog
          priority: 1
        - name: Watermark
          type: string
          jsonPath: .status.watermark
          priority: 1
        - name: Autoscaling
          type: string
          jsonPath: .status.autoscaling.reason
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
          description: Turns a source's records into a table's rows as they arrive.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: headrace.dev/v1alpha1
            kind:
              type: string
              description: StreamJob
            metadata:
              type: object
            spec:
              description: Turns a source's records into a table's rows as they arrive.
              type: object
              required:
                - source
                - table
              properties:
                source:
                  description: The IngestSource to read.
                  pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                  maxLength: 52
                  type: string
                steps:
                  description: Applied in order. No steps means the records as they are.
                  maxItems: 32
                  type: array
                  items:
                    description: One transformation.
                    x-kubernetes-validations:
                      - rule: "(has(self.sql) ? 1 : 0) + (has(self.dedupe) ? 1 : 0) + (has(self.delta) ? 1 : 0) + (has(self.pattern) ? 1 : 0) +
                          (has(self.session) ? 1 : 0) == 1"
                        message: a step is exactly one of sql, dedupe, delta, pattern, session
                    type: object
                    properties:
                      sql:
                        description: A DuckDB SELECT over the table input, which holds the records or the rows of the step before. It must be
                          deterministic and work on each row alone. hashtags(text) is added.
                        minLength: 1
                        maxLength: 65536
                        type: string
                      dedupe:
                        description: Drops repeats. The first to arrive passes at once.
                        type: object
                        required:
                          - by
                          - within
                        properties:
                          by:
                            description: The columns that identify a row. They must include the source's key.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              description: A column.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                          time:
                            description: The timestamp column of a row's time. The default is the source's eventTime.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          lateness:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: How far a row may lag behind its partition. A later one is a dead letter. The default is within.
                            type: string
                          within:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: A row is a repeat if its time is less than this from that of one that was kept.
                            type: string
                      delta:
                        description: Turns cumulative counters and rates into amounts.
                        x-kubernetes-validations:
                          - rule: has(self.counters) || has(self.rates)
                            message: delta needs counters or rates
                          - rule: "!has(self.uptime) || has(self.counters)"
                            message: uptime is only for counters
                        type: object
                        required:
                          - by
                        properties:
                          by:
                            description: The columns that identify a device. They must include the source's key.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              description: A column.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                          time:
                            description: The timestamp column of a row's time. The default is the source's eventTime.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          lateness:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: How far a row may lag behind its partition. A later one is a dead letter. The default is 1m.
                            type: string
                          counters:
                            description: Each becomes its rise since the row before.
                            minItems: 1
                            maxItems: 128
                            type: array
                            items:
                              description: A cumulative counter.
                              x-kubernetes-validations:
                                - rule: "!(has(self.max) && has(self.bits))"
                                  message: give a counter either max or bits, not both
                                - rule: "!has(self.maxRate) || has(self.max) || has(self.bits)"
                                  message: maxRate needs max or bits
                              type: object
                              required:
                                - column
                              properties:
                                column:
                                  description: An integer or decimal column that only rises, until it wraps or its device restarts.
                                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                                  maxLength: 63
                                  type: string
                                max:
                                  description: The highest value, after which it wraps to zero. Without max or bits, every fall is a restart.
                                  minimum: 1
                                  maximum: 9007199254740991
                                  type: integer
                                bits:
                                  description: Gives max as a width, such as 32 or 64.
                                  minimum: 2
                                  maximum: 64
                                  type: integer
                                maxRate:
                                  description: The most that it can rise in a second. A fall is a wrap if that rate explains it. By default, it is a wrap
                                    if the amount would be less than half the range.
                                  minimum: 1
                                  maximum: 9007199254740991
                                  type: integer
                          rates:
                            description: Columns that hold an amount a second since the row before. Each becomes the amount.
                            minItems: 1
                            maxItems: 128
                            type: array
                            items:
                              description: A number column.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                          uptime:
                            description: A column with the seconds since the device started, which tells a restart from a counter's wrap.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          expiry:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: A device that is silent this long is forgotten. The default is 7d.
                            type: string
                      pattern:
                        description: Finds sequences of rows, as SQL's MATCH_RECOGNIZE does, and gives a row for each match.
                        type: object
                        required:
                          - by
                          - sequence
                          - within
                        properties:
                          by:
                            description: The columns whose rows are searched together. They must include the source's key.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              description: A column.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                          time:
                            description: The timestamp column of a row's time. The default is the source's eventTime.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          lateness:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: How far a row may lag behind its partition. A later one is a dead letter. The default is 1m.
                            type: string
                          sequence:
                            description: What must happen, in order.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              description: One element of a sequence.
                              x-kubernetes-validations:
                                - rule: "!has(self.times) || !(has(self.min) || has(self.max))"
                                  message: give either times, or min and max
                                - rule: "!has(self.min) || !has(self.max) || self.min <= self.max"
                                  message: min cannot be above max
                              type: object
                              required:
                                - name
                                - where
                              properties:
                                name:
                                  description: What the events of a match call a row that stood here.
                                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                                  maxLength: 63
                                  type: string
                                where:
                                  description: A SQL condition on the row. previous.COLUMN is a column of the row before it with the same by.
                                  minLength: 1
                                  maxLength: 4096
                                  type: string
                                times:
                                  description: Exactly this many rows. The default is 1.
                                  minimum: 1
                                  maximum: 1000
                                  type: integer
                                min:
                                  description: At least this many rows, and as many more as there are, up to max.
                                  minimum: 0
                                  maximum: 1000
                                  type: integer
                                max:
                                  description: At most this many rows.
                                  minimum: 1
                                  maximum: 1000
                                  type: integer
                                succession:
                                  type: string
                                  enum:
                                    - strict
                                    - relaxed
                                  description: Replaces the pattern's succession for its rows.
                                absent:
                                  description: True means that no such row may come before the next element, or, at the end, within the limit.
                                  type: boolean
                          within:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: All rows of a match are less than this after its first.
                            type: string
                          succession:
                            type: string
                            enum:
                              - strict
                              - relaxed
                            description: strict, the default, allows no other row between those of a match. relaxed skips other rows.
                          afterMatch:
                            type: string
                            enum:
                              - skipPastLast
                              - skipToNext
                            description: "Where the search goes on: past the last row of a match, which is the default, or past its first."
                      session:
                        description: Gives a row for each run of rows without a gap.
                        type: object
                        required:
                          - by
                          - gap
                        properties:
                          by:
                            description: The columns whose rows form sessions. They must include the source's key.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              description: A column.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                          time:
                            description: The timestamp column of a row's time. The default is the source's eventTime.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          lateness:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: How far a row may lag behind its partition. A later one is a dead letter. The default is 1m.
                            type: string
                          gap:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: A session closes when no row follows its last in less than this.
                            type: string
                          maxDuration:
                            pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                            maxLength: 8
                            description: A session also closes this long after its first row.
                            type: string
                          measures:
                            description: What to work out.
                            maxItems: 64
                            type: array
                            items:
                              description: A value over a session's rows.
                              x-kubernetes-validations:
                                - rule: has(self.column) || self.__function__ == 'count'
                                  message: only count works without a column
                              type: object
                              required:
                                - name
                                - function
                              properties:
                                name:
                                  description: The name of the column that it gives.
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
                                    - first
                                    - last
                                  description: Empty values are left out.
                                column:
                                  description: The column to measure. count without one counts rows.
                                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                                  maxLength: 63
                                  type: string
                lookups:
                  description: Tables that the steps can read.
                  maxItems: 16
                  type: array
                  items:
                    description: A small reference table that steps can join. A change to it is a change of logic.
                    x-kubernetes-validations:
                      - rule: has(self.csv) != has(self.configMap)
                        message: give exactly one of csv and configMap
                    type: object
                    required:
                      - name
                      - columns
                    properties:
                      name:
                        description: The name of the table in SQL.
                        pattern: ^[A-Za-z][A-Za-z0-9_]*$
                        maxLength: 63
                        type: string
                      columns:
                        description: The columns to read.
                        minItems: 1
                        maxItems: 64
                        type: array
                        items:
                          description: One column of a lookup.
                          x-kubernetes-validations:
                            - rule: "!has(self.scale) || self.type == 'decimal'"
                              message: scale is only for decimal columns
                          type: object
                          required:
                            - name
                            - type
                          properties:
                            name:
                              description: Its name in the header, and in SQL.
                              pattern: ^[A-Za-z][A-Za-z0-9_]*$
                              maxLength: 63
                              type: string
                            type:
                              type: string
                              enum:
                                - string
                                - integer
                                - decimal
                                - float
                                - boolean
                                - timestamp
                                - json
                              description: Values are read like those of a field.
                            scale:
                              description: The digits that a decimal keeps after the point, 6 by default.
                              minimum: 0
                              maximum: 18
                              type: integer
                      csv:
                        description: The rows, as CSV with a header.
                        minLength: 1
                        maxLength: 1048576
                        type: string
                      configMap:
                        description: Where the CSV is kept instead.
                        type: object
                        required:
                          - name
                          - key
                        properties:
                          name:
                            description: A ConfigMap in the job's namespace.
                            minLength: 1
                            maxLength: 253
                            type: string
                          key:
                            description: The key that holds the CSV.
                            minLength: 1
                            maxLength: 253
                            type: string
                      key:
                        description: No two rows may agree in these columns, unless their periods do not overlap.
                        minItems: 1
                        maxItems: 16
                        type: array
                        items:
                          description: A column.
                          pattern: ^[A-Za-z][A-Za-z0-9_]*$
                          maxLength: 63
                          type: string
                      period:
                        description: The columns that say when a row is valid.
                        type: object
                        required:
                          - from
                          - to
                        properties:
                          from:
                            description: The timestamp from which a row is valid. Empty means always.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          to:
                            description: The timestamp from which it no longer is. Empty means never.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                      prefix:
                        description: The string column that longest_prefix(text, 'LOOKUP') searches.
                        pattern: ^[A-Za-z][A-Za-z0-9_]*$
                        maxLength: 63
                        type: string
                table:
                  description: The ServingTable to feed. Several jobs may feed one table.
                  pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                  maxLength: 52
                  type: string
                replicas:
                  description: The number of stream pods, which share the source's partitions.
                  minimum: 0
                  maximum: 1024
                  default: 1
                  type: integer
                autoscaling:
                  description: Lets the operator choose the number of pods, in place of replicas. A local run has one worker.
                  x-kubernetes-validations:
                    - rule: self.minReplicas <= self.maxReplicas
                      message: minReplicas cannot exceed maxReplicas
                  type: object
                  properties:
                    minReplicas:
                      description: The fewest pods. With 0, a job whose source is quiet has none until a record arrives, unless a step has
                        state.
                      minimum: 0
                      maximum: 1024
                      default: 1
                      type: integer
                    maxReplicas:
                      description: The most pods. The source's partitions bound them too.
                      minimum: 1
                      maximum: 1024
                      default: 1024
                      type: integer
                    targetLag:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: Pods are added when a record waits longer than this.
                      default: 10s
                      type: string
                    scaleDownAfter:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: How long the job must keep up, with room to spare, before each step down.
                      default: 5m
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
                rate:
                  description: The records a second whose results are written. Refreshed about every 20 s.
                  format: int64
                  type: integer
                lag:
                  description: How long the oldest record not yet in the table has waited.
                  type: string
                backlog:
                  description: The offsets whose results are not yet in the table. Refreshed about every 20 s.
                  format: int64
                  type: integer
                deadLetters:
                  description: The records that were rejected. Refreshed about every 20 s.
                  format: int64
                  type: integer
                watermark:
                  description: The event time up to which stateful steps have settled.
                  type: string
                stateBytes:
                  description: About what the state of its steps takes. Refreshed about every 20 s.
                  format: int64
                  type: integer
                autoscaling:
                  description: The state of autoscaling.
                  type: object
                  required:
                    - replicas
                    - reason
                    - message
                    - measured
                  properties:
                    replicas:
                      description: The number of pods that the operator has chosen.
                      type: integer
                    reason:
                      type: string
                      enum:
                        - Steady
                        - ScaledUp
                        - ScaledDown
                        - AtMaximum
                        - NoGain
                        - NoProgress
                      description: Its last decision. The last three say why it adds no pod although the job is behind.
                    message:
                      description: The decision, with its numbers.
                      type: string
                    lastScaleTime:
                      description: When the number last changed.
                      format: date-time
                      type: string
                    measured:
                      description: What it knows of the capacity of the job, by rising count.
                      type: array
                      items:
                        description: What a number of pods did while they had a backlog.
                        type: object
                        required:
                          - replicas
                          - rate
                          - time
                        properties:
                          replicas:
                            description: The pods that ran.
                            type: integer
                          rate:
                            description: The records a second that they did.
                            format: int64
                            type: integer
                          time:
                            description: When that was.
                            format: date-time
                            type: string
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
# {{ end }}
