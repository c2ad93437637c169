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
                      - rule: has(self.sql)
                        message: a step needs sql
                    type: object
                    properties:
                      sql:
                        description: A DuckDB SELECT over the table input, which holds the records or the rows of the step before. It must be
                          deterministic and work on each row alone. hashtags(text) is added.
                        minLength: 1
                        maxLength: 65536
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
                      description: The fewest pods. With 0, a job whose source is quiet has none until a record arrives.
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
