# Written by `npm run generate` from src/crds. Do not edit.
# {{ if .Values.crds.install }}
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
          jsonPath: .status.desiredReplicas
        - name: Pods
          type: integer
          jsonPath: .status.readyReplicas
        - name: Rate
          type: integer
          jsonPath: .status.rate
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
                - rule: "(has(self.http) ? 1 : 0) + (has(self.files) ? 1 : 0) + (has(self.kafka) ? 1 : 0) + (has(self.social) ? 1 : 0) ==
                    1"
                  message: give exactly one of http, files, kafka and social
                - rule: self.partitions >= oldSelf.partitions
                  message: "partitions cannot be lowered: for fewer, make a source with another name"
              type: object
              required:
                - format
              properties:
                http:
                  description: Takes records by POST /v1/sources/NAME/records, and by WebSocket.
                  type: object
                  properties: {}
                files:
                  description: Reads files as they appear. Each record enters exactly once.
                  x-kubernetes-validations:
                    - rule: "(has(self.directory) ? 1 : 0) + (has(self.s3) ? 1 : 0) + (has(self.sftp) ? 1 : 0) == 1"
                      message: give exactly one of directory, s3 and sftp
                    - rule: "!(has(self.poll) && has(self.schedule))"
                      message: give either poll or schedule, not both
                    - rule: "!has(self.timeZone) || has(self.schedule)"
                      message: timeZone is only for a schedule
                    - rule: has(self.moveTo) == (has(self.afterReading) && self.afterReading == 'move')
                      message: "give moveTo together with afterReading: move"
                  type: object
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
                    s3:
                      description: A bucket to watch, on S3 or a service like it.
                      type: object
                      required:
                        - bucket
                      properties:
                        bucket:
                          description: The bucket.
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
                          description: A Secret with the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and perhaps AWS_SESSION_TOKEN. Without
                            one, the AWS SDK finds credentials in the pod's environment.
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          maxLength: 253
                          type: string
                    sftp:
                      description: A folder on an SFTP server to watch, with its subfolders.
                      type: object
                      required:
                        - host
                        - username
                        - secretName
                        - hostKeys
                      properties:
                        host:
                          description: The server's name or address.
                          minLength: 1
                          maxLength: 253
                          type: string
                        port:
                          description: Its SSH port.
                          minimum: 1
                          maximum: 65535
                          default: 22
                          type: integer
                        username:
                          description: The account to log in as.
                          minLength: 1
                          maxLength: 256
                          type: string
                        path:
                          description: "The folder: absolute, or from the account's home, which is the default."
                          minLength: 1
                          maxLength: 1024
                          type: string
                        secretName:
                          description: A Secret with the key password, or ssh-privatekey and perhaps passphrase.
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          maxLength: 253
                          type: string
                        hostKeys:
                          description: The server must have one of these keys.
                          minItems: 1
                          maxItems: 16
                          type: array
                          items:
                            description: A line that ssh-keyscan prints, or a fingerprint that starts with SHA256:.
                            minLength: 1
                            maxLength: 4096
                            type: string
                    pattern:
                      description: A glob such as *.csv.gz. One without a slash is matched against the file name alone.
                      minLength: 1
                      maxLength: 256
                      type: string
                    settle:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: How long a file must stay unchanged before it is taken as fully written. The default is 5s, and no time in
                        a bucket, where an object shows only once it is whole.
                      type: string
                    poll:
                      pattern: ^[1-9][0-9]{0,5}(ms|s|m|h|d)$
                      maxLength: 8
                      description: "How often to look for files: 500ms in a directory by default, and otherwise 10s."
                      type: string
                    schedule:
                      description: When to collect files, in five-field cron syntax, instead of polling.
                      minLength: 1
                      maxLength: 128
                      type: string
                    timeZone:
                      description: The IANA zone of the schedule. The default is UTC.
                      minLength: 1
                      maxLength: 64
                      type: string
                    afterReading:
                      type: string
                      enum:
                        - leave
                        - move
                        - delete
                      description: What becomes of a file once the log has all of its records. The default is leave.
                    moveTo:
                      description: The folder that files move to, from the watched one, such as done or ../done. It is not read.
                      minLength: 1
                      maxLength: 512
                      type: string
                kafka:
                  description: Reads an existing Kafka topic from its earliest record. Each message is one record.
                  type: object
                  required:
                    - topic
                  properties:
                    topic:
                      description: A topic on the installation's brokers. Headrace's own topics are refused.
                      pattern: ^[A-Za-z0-9._-]+$
                      maxLength: 249
                      type: string
                    copy:
                      description: Whether its records are copied into a topic of Headrace's own, exactly once. A compacted topic and stateful
                        steps need that. Otherwise it is read in place, with its own partitions and retention.
                      default: false
                      type: boolean
                    schemaRegistry:
                      description: "For avro: each message has Confluent's framing, and names its schema in this registry."
                      type: object
                      required:
                        - url
                      properties:
                        url:
                          description: The registry's URL.
                          minLength: 1
                          maxLength: 512
                          type: string
                        secretName:
                          description: A Secret with the keys username and password.
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          maxLength: 253
                          type: string
                social:
                  description: Follows a stream of social posts. One replica holds the connection, and the others stand by.
                  x-kubernetes-validations:
                    - rule: self.service == 'x' || !(has(self.rules) || has(self.backfill))
                      message: rules and backfill are only for x
                    - rule: self.service == 'mastodon' || !(has(self.hashtag) || has(self.local))
                      message: hashtag and local are only for mastodon
                    - rule: self.service == 'bluesky' || !has(self.dids)
                      message: dids is only for bluesky
                    - rule: self.service != 'x' || has(self.secretName)
                      message: x needs a secretName, for its bearer token
                    - rule: self.service != 'bluesky' || !has(self.secretName)
                      message: bluesky takes no secretName
                    - rule: self.service != 'mastodon' || has(self.endpoint)
                      message: mastodon needs an endpoint, such as https://mastodon.example
                  type: object
                  required:
                    - service
                  properties:
                    service:
                      type: string
                      enum:
                        - x
                        - mastodon
                        - bluesky
                      description: X's filtered stream, a Mastodon server's public timeline, or Bluesky's Jetstream.
                    endpoint:
                      description: The service's URL. Mastodon needs it. For the others, the default is the public service.
                      minLength: 1
                      maxLength: 512
                      type: string
                    secretName:
                      description: A Secret whose key token holds the bearer token, for x and mastodon.
                      pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                      maxLength: 253
                      type: string
                    rules:
                      description: "For x: the rules to keep on the app. Without them, its rules are left as they are."
                      minItems: 1
                      maxItems: 1000
                      type: array
                      items:
                        description: "A rule in X's syntax, such as #football lang:en."
                        minLength: 1
                        maxLength: 2048
                        type: string
                    backfill:
                      description: "For x: asks for up to five missed minutes, which needs Enterprise access."
                      type: boolean
                    hashtag:
                      description: "For mastodon: only posts with this hashtag, given without the #."
                      pattern: ^[^\s#/.]+$
                      maxLength: 256
                      type: string
                    local:
                      description: "For mastodon: only posts of the server's own users."
                      type: boolean
                    dids:
                      description: "For bluesky: only posts of these accounts."
                      minItems: 1
                      maxItems: 100
                      type: array
                      items:
                        description: An account's DID.
                        pattern: ^did:[!-~]+$
                        maxLength: 256
                        type: string
                format:
                  description: How the bytes are cut into records. Gzip, zstd, zip and tar are detected by content.
                  x-kubernetes-validations:
                    - rule: self.type == 'delimited' || !(has(self.separator) || has(self.quoted) || has(self.minFields))
                      message: separator, quoted and minFields are only for the delimited format
                    - rule: self.type == 'fixedWidth' || !(has(self.minLength) || has(self.recordLength))
                      message: minLength and recordLength are only for the fixedWidth format
                    - rule: self.type == 'delimited' || self.type == 'fixedWidth' || !(has(self.header) || has(self.skipPrefixes) ||
                        has(self.decimalSeparator))
                      message: header, skipPrefixes and decimalSeparator are only for the delimited and fixedWidth formats
                    - rule: self.type == 'avro' || !(has(self.schema))
                      message: schema is only for the avro format
                    - rule: self.type == 'xml' || !(has(self.recordElement))
                      message: recordElement is only for the xml format
                    - rule: self.type == 'ber' || !(has(self.records) || has(self.wrapper))
                      message: records and wrapper are only for the ber format
                    - rule: self.type != 'xml' || has(self.recordElement)
                      message: the xml format needs recordElement
                    - rule: "!has(self.encoding) || (self.type != 'avro' && self.type != 'ber')"
                      message: encoding is only for formats of text
                  type: object
                  required:
                    - type
                  properties:
                    type:
                      type: string
                      enum:
                        - delimited
                        - fixedWidth
                        - json
                        - avro
                        - post
                        - pmXml
                        - cmXml
                        - xml
                        - ber
                      description: delimited is CSV and its relatives, post is social posts, pmXml and cmXml are the performance and
                        configuration files of networks, and ber is ASN.1 call records.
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
                    minLength:
                      description: A fixed-width record with fewer characters is a dead letter.
                      minimum: 1
                      maximum: 65536
                      type: integer
                    recordLength:
                      description: The characters of fixed-width records that have no line ends.
                      minimum: 1
                      maximum: 65536
                      type: integer
                    skipPrefixes:
                      description: Lines that start with one of these, such as HDR, are no records.
                      maxItems: 16
                      type: array
                      items:
                        description: A text.
                        minLength: 1
                        maxLength: 64
                        type: string
                    decimalSeparator:
                      type: string
                      enum:
                        - "."
                        - ","
                      description: Says what 1,234 means. By default a file's other numbers do.
                    nullValues:
                      description: Texts that stand for no value, such as NULL.
                      maxItems: 16
                      type: array
                      items:
                        description: A text.
                        minLength: 1
                        maxLength: 64
                        type: string
                    schema:
                      description: The writer's schema, as JSON text, of Avro datums that come without a container file.
                      minLength: 1
                      maxLength: 262144
                      type: string
                    recordElement:
                      description: "The XML element that is one record: its name, or the end of its path, such as calls/call."
                      pattern: ^[^/ ]+(/[^/ ]+)*$
                      maxLength: 256
                      type: string
                    records:
                      description: Names for the tags of BER records.
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        description: One type of record.
                        type: object
                        required:
                          - tag
                          - name
                          - fields
                        properties:
                          tag:
                            description: The tag's number.
                            minimum: 0
                            maximum: 268435455
                            type: integer
                          class:
                            type: string
                            enum:
                              - context
                              - application
                              - private
                              - universal
                            description: The tag's class, context by default.
                          name:
                            description: The record's recordType. The name of a built-in record adds to its fields.
                            pattern: ^[A-Za-z][A-Za-z0-9_]*$
                            maxLength: 63
                            type: string
                          fields:
                            description: The tags that get a name. Others keep their tag.
                            maxItems: 512
                            type: array
                            items:
                              description: One tag within a record.
                              type: object
                              required:
                                - tag
                                - name
                                - type
                              properties:
                                tag:
                                  description: The tag's number.
                                  minimum: 0
                                  maximum: 268435455
                                  type: integer
                                class:
                                  type: string
                                  enum:
                                    - context
                                    - application
                                    - private
                                    - universal
                                  description: The tag's class, context by default.
                                name:
                                  description: The field's name in the record.
                                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                                  maxLength: 63
                                  type: string
                                type:
                                  type: string
                                  enum:
                                    - integer
                                    - unsigned
                                    - boolean
                                    - string
                                    - hex
                                    - bcd
                                    - tbcd
                                    - address
                                    - smsAddress
                                    - timestamp
                                    - ipAddress
                                    - plmn
                                    - group
                                    - list
                                  description: How its bytes are read. A group or a list holds further fields.
                                parent:
                                  description: The group or list, named earlier, that holds it. By default the record does.
                                  pattern: ^[A-Za-z][A-Za-z0-9_]*$
                                  maxLength: 63
                                  type: string
                    wrapper:
                      description: The tags around BER records from the outermost, such as universal16/1, or none. Detected by default.
                      pattern: ^(none|(universal|application|private)?[0-9]+(/(universal|application|private)?[0-9]+){0,7})$
                      maxLength: 256
                      type: string
                    encoding:
                      description: The character set, such as windows-1250. Unicode is detected, and so is a code page that is plain.
                      minLength: 1
                      maxLength: 32
                      type: string
                    members:
                      description: A glob of the files to read within a zip or tar archive. All by default.
                      minLength: 1
                      maxLength: 256
                      type: string
                    maxExpansion:
                      description: How many times its size a packed input may expand to, past 128 MiB. 500 by default.
                      minimum: 1
                      maximum: 1000000
                      type: integer
                fields:
                  description: The values to read from each record. The formats post, pmXml, cmXml and ber have a list of their own, which
                    this replaces.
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
                      - rule: "!has(self.pseudonym) || self.type == 'string'"
                        message: pseudonym is only for string fields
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
                        description: The header name, or a dotted path in the record, or $ for all of it. The default is the name.
                        minLength: 1
                        maxLength: 256
                        type: string
                      index:
                        description: The zero-based position in a delimited record.
                        minimum: 0
                        maximum: 4095
                        type: integer
                      start:
                        description: The zero-based position of its first character in a fixed-width record.
                        minimum: 0
                        maximum: 65536
                        type: integer
                      length:
                        description: Its characters in a fixed-width record.
                        minimum: 1
                        maximum: 65536
                        type: integer
                      format:
                        description: "How a timestamp is spelled: epochSeconds, epochMillis, epochMicros or a strptime pattern such as %d/%m/%Y
                          %H:%M:%S. The default reads the spellings that are not ambiguous."
                        minLength: 1
                        maxLength: 128
                        type: string
                      trim:
                        description: Drops the spaces and tabs around the value, also within quotes. A key needs it here, since SQL cannot
                          change one.
                        type: boolean
                      pseudonym:
                        description: Replaces the value by a keyed hash before it is stored. A source with one keeps only its listed fields.
                        type: object
                        required:
                          - secretName
                          - key
                        properties:
                          secretName:
                            description: The Secret that holds the key.
                            minLength: 1
                            maxLength: 253
                            type: string
                          key:
                            description: The name of the key in that Secret.
                            minLength: 1
                            maxLength: 253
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
                  description: The records a second that reach the log. Refreshed about every 20 s.
                  format: int64
                  type: integer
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
# {{ end }}
