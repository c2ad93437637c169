# Written by `npm run generate` from src/crds. Do not edit.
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
          jsonPath: .spec.replicas
        - name: Pods
          type: integer
          jsonPath: .status.readyReplicas
        - name: Source
          type: string
          jsonPath: .spec.source
        - name: Table
          type: string
          jsonPath: .spec.table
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
                suspend:
                  description: Stops the pods of this resource. Its data is kept.
                  type: boolean
                podTemplate:
                  description: The size, placement, labels and annotations of the pods. A local run has no pods.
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
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
