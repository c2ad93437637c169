# Written by `npm run generate` from src/crds. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ingestsources.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: headrace.dev
  scope: Namespaced
  names:
    kind: IngestSource
    listKind: IngestSourceList
    singular: ingestsource
    plural: ingestsources
    shortNames:
      - isrc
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
        - name: Format
          type: string
          jsonPath: .spec.format.type
        - name: Partitions
          type: integer
          jsonPath: .spec.partitions
        - name: Archive
          type: string
          jsonPath: .status.archive.state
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
          description: Where records come from, and how to read them.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: headrace.dev/v1alpha1
            kind:
              type: string
              description: IngestSource
            metadata:
              type: object
            spec:
              description: Where records come from, and how to read them.
              x-kubernetes-validations:
                - rule: has(self.http) != has(self.files)
                  message: give exactly one of http and files
                - rule: self.partitions >= oldSelf.partitions
                  message: "partitions cannot be lowered: for fewer, make a source with another name"
              type: object
              required:
                - format
                - fields
              properties:
                http:
                  description: Takes records by POST /v1/sources/NAME/records.
                  type: object
                  properties: {}
                files:
                  description: Reads files as they appear. Each record enters exactly once.
                  type: object
                  required:
                    - directory
                  properties:
                    directory:
                      description: A folder to watch, with its subfolders.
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
                    pattern:
                      description: A glob such as *.csv.gz. One without a slash is matched against the file name alone.
                      minLength: 1
                      maxLength: 256
                      type: string
                    settle:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: How long a file must stay unchanged before it is taken as fully written.
                      default: 5s
                      type: string
                format:
                  description: How the bytes are cut into records. Gzip is detected by content.
                  x-kubernetes-validations:
                    - rule: self.type == 'delimited' || !(has(self.separator) || has(self.header) || has(self.quoted) || has(self.minFields))
                      message: separator, header, quoted and minFields are only for the delimited format
                  type: object
                  required:
                    - type
                  properties:
                    type:
                      type: string
                      enum:
                        - delimited
                        - json
                      description: delimited is CSV and its relatives. json is one object a record.
                    separator:
                      description: The ASCII character between values. Comma, semicolon, tab and pipe are detected.
                      pattern: ^[\x01-\x09\x0b\x0c\x0e-\x21\x23-\x7e]$
                      maxLength: 1
                      type: string
                    header:
                      description: Whether a file or request starts with column names. Detected by default.
                      type: boolean
                    quoted:
                      description: Whether a value may stand in double quotes, which is the default. False reads them as text.
                      type: boolean
                    minFields:
                      description: A record with fewer values is a dead letter.
                      minimum: 1
                      maximum: 4096
                      type: integer
                    encoding:
                      description: The character set, such as windows-1252. UTF-8 and UTF-16 are detected.
                      minLength: 1
                      maxLength: 32
                      type: string
                fields:
                  description: The values to read from each record.
                  minItems: 1
                  maxItems: 512
                  type: array
                  items:
                    description: One typed value of a record.
                    x-kubernetes-validations:
                      - rule: "!(has(self.from) && has(self.index))"
                        message: give a field either from or index, not both
                      - rule: "!has(self.format) || self.type == 'timestamp'"
                        message: format is only for timestamp fields
                      - rule: "!has(self.scale) || self.type == 'decimal'"
                        message: scale is only for decimal fields
                    type: object
                    required:
                      - name
                      - type
                    properties:
                      name:
                        description: The name of the column that steps see.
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
                        description: A value that is not of this type makes its record a dead letter.
                      required:
                        description: True makes a record without a value a dead letter. Left out, the value may be empty, but a header must name
                          the column. False also lets a header lack it.
                        type: boolean
                      from:
                        description: The header name, or the dotted path in a JSON record. The default is the name.
                        minLength: 1
                        maxLength: 256
                        type: string
                      index:
                        description: The zero-based position in a delimited record.
                        minimum: 0
                        maximum: 4095
                        type: integer
                      format:
                        description: "How a timestamp is spelled: epochSeconds, epochMillis or a strptime pattern such as %d/%m/%Y %H:%M:%S. The
                          default reads the spellings that are not ambiguous."
                        minLength: 1
                        maxLength: 128
                        type: string
                      scale:
                        description: The digits that a decimal keeps after the point, 6 by default. A value with more is a dead letter.
                        minimum: 0
                        maximum: 18
                        type: integer
                eventTime:
                  description: The timestamp field that says when the event happened. A record without it is a dead letter.
                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                  maxLength: 63
                  type: string
                key:
                  description: The field whose value picks a record's partition. Without one, records spread.
                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                  maxLength: 63
                  type: string
                timeZone:
                  description: The IANA zone of timestamps that name none.
                  default: UTC
                  minLength: 1
                  maxLength: 64
                  type: string
                partitions:
                  description: The partitions of the topic, which bound how many workers a job can use. It can only be raised.
                  minimum: 1
                  maximum: 1024
                  default: 4
                  type: integer
                retention:
                  pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                  maxLength: 8
                  description: How long the log keeps a record.
                  default: 7d
                  type: string
                archive:
                  description: The Parquet copy of the records, from which tables are rebuilt.
                  default: {}
                  type: object
                  properties:
                    enabled:
                      description: Whether records are archived, where the installation has an archive.
                      default: true
                      type: boolean
                    raw:
                      description: Whether each raw record is kept beside its fields, so that changed fields can reach history.
                      default: true
                      type: boolean
                    retention:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: Records go once their event date and their arrival are this old. Never by default.
                      type: string
                replicas:
                  description: The number of ingest pods.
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
                archive:
                  description: The source's archive. Its numbers are refreshed once a minute.
                  type: object
                  required:
                    - state
                  properties:
                    state:
                      type: string
                      enum:
                        - Active
                        - Stalled
                        - Suspended
                        - Disabled
                        - NotInstalled
                      description: Disabled is by spec.archive.enabled. NotInstalled means that the chart was given no archive.
                    files:
                      description: The Parquet files.
                      format: int64
                      type: integer
                    bytes:
                      description: Their size.
                      format: int64
                      type: integer
                    records:
                      description: The records that they hold.
                      format: int64
                      type: integer
                    lag:
                      description: The offsets that are in the log and not yet archived.
                      format: int64
                      type: integer
                    completeSince:
                      description: Records that arrived before this time may be missing. Absent when none is.
                      format: date-time
                      type: string
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
